package sparse

import "math"

// orderer finds a fill-reducing order for A A' by approximate minimum degree (Amestoy, Davis and Duff, 1996).
//
// The graph of A A' is never formed. It is a union of cliques, at first one for each column of A, and
// eliminating a row merges its cliques into one.
type orderer struct {
	members [][]int32 // the rows of each clique; nil once it is merged into another
	cliques [][]int32 // the cliques of each row
	queue   degreeQueue
	order   []int
	// A row or clique has been met in this step if its stamp is step.
	step                  int
	rowStamp, cliqueStamp []int
	outside               []int // how many of a clique's rows are not in the newest clique
}

// minimumDegree returns the rows in the order of elimination, or nil once the factor passes the limits.
func minimumDegree(rows, columns *Matrix, limits Limits) []int {
	o, crowded := newOrderer(rows, columns)
	for fill := 0; len(o.order)+len(crowded) < rows.rows(); {
		pivot := o.queue.popLeast()
		o.order = append(o.order, pivot)
		merged := o.merge(pivot)
		fill += len(merged)
		if fill > limits.Fill || limits.isDone() {
			return nil
		}
		o.updateDegrees(merged)
	}
	return append(o.order, crowded...)
}

// newOrderer sets aside crowded rows, such as a trace constraint, which go last: visiting them at every
// step would take quadratic time.
func newOrderer(rows, columns *Matrix) (o *orderer, crowded []int) {
	n := rows.rows()
	o = &orderer{
		members: make([][]int32, columns.rows(), columns.rows()+n), cliques: make([][]int32, n),
		queue: newDegreeQueue(n), rowStamp: make([]int, n),
		cliqueStamp: make([]int, columns.rows()+n), outside: make([]int, columns.rows()+n),
	}
	limit := 16 + int(10*math.Sqrt(float64(n)))
	for i := range n {
		degree := 0
		for _, t := range rows.row(i) {
			degree += len(columns.row(t.Index)) - 1
		}
		if degree > limit {
			crowded = append(crowded, i)
			continue
		}
		for _, t := range rows.row(i) {
			if len(columns.row(t.Index)) > 1 {
				o.members[t.Index] = append(o.members[t.Index], int32(i))
				o.cliques[i] = append(o.cliques[i], int32(t.Index))
			}
		}
		o.queue.insert(i, degree)
	}
	return o, crowded
}

// merge dissolves the pivot's cliques and returns their other rows.
func (o *orderer) merge(pivot int) (merged []int32) {
	o.step++
	o.rowStamp[pivot] = o.step
	for _, c := range o.cliques[pivot] {
		for _, i := range o.members[c] {
			if o.rowStamp[i] != o.step {
				o.rowStamp[i] = o.step
				merged = append(merged, i)
			}
		}
		o.members[c] = nil
	}
	return merged
}

// updateDegrees makes merged a clique. A row's degree is taken as the size of that clique plus the parts of
// its other cliques that lie outside it.
func (o *orderer) updateDegrees(merged []int32) {
	for _, i := range merged {
		for _, c := range o.cliques[i] {
			if o.cliqueStamp[c] != o.step {
				o.cliqueStamp[c], o.outside[c] = o.step, len(o.members[c])
			}
			o.outside[c]--
		}
	}
	newest := int32(len(o.members))
	o.members = append(o.members, merged)
	for _, i := range merged {
		degree, kept := len(merged)-1, o.cliques[i][:0]
		for _, c := range o.cliques[i] {
			if o.outside[c] <= 0 { // dissolved, or wholly inside the new clique
				o.members[c] = nil
				continue
			}
			degree += o.outside[c]
			kept = append(kept, c)
		}
		o.cliques[i] = append(kept, newest)
		o.queue.remove(int(i))
		o.queue.insert(int(i), degree)
	}
}

// degreeQueue keeps a circular list of rows for each degree. Node n+d is the head of the list of degree d.
type degreeQueue struct {
	n, least       int
	next, previous []int
}

func newDegreeQueue(n int) degreeQueue {
	q := degreeQueue{n: n, next: make([]int, 2*n), previous: make([]int, 2*n)}
	for node := range q.next {
		q.next[node], q.previous[node] = node, node
	}
	return q
}

func (q *degreeQueue) insert(row, degree int) {
	degree = min(degree, q.n-1)
	head := q.n + degree
	q.next[row], q.previous[row] = q.next[head], head
	q.previous[q.next[head]], q.next[head] = row, row
	q.least = min(q.least, degree)
}

func (q *degreeQueue) remove(row int) {
	q.next[q.previous[row]], q.previous[q.next[row]] = q.next[row], q.previous[row]
}

func (q *degreeQueue) popLeast() int {
	for q.next[q.n+q.least] >= q.n {
		q.least++
	}
	row := q.next[q.n+q.least]
	q.remove(row)
	return row
}
