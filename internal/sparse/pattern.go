package sparse

import (
	"context"
	"math"
	"slices"
)

// Pattern is where the Cholesky factor of a graph's matrix has blocks. It serves blocks of any size.
// Inside it, nodes go by their place in the order of elimination.
type Pattern struct {
	order, place []int
	supernodes   []supernode
	owner        []int // the supernode of each node
	blocks       int   // how many the factor stores
}

// supernode is a run of columns that are stored as one dense panel, row by row.
type supernode struct {
	first, width int
	rows         []int // ascending; the first width of them are the columns themselves
	offset       int   // of the panel, in blocks
}

// NewPattern orders the nodes of a graph to reduce fill. Links may repeat. Its only error is that of ctx.
func NewPattern(ctx context.Context, nodes int, links [][2]int) (*Pattern, error) {
	neighbours := neighbourLists(nodes, links)
	var pairs Matrix
	for i, list := range neighbours {
		for _, j := range list {
			if i < j {
				pairs.AppendRow([]Term{{i, 1}, {j, 1}})
			}
		}
	}
	incidence := pairs.transpose(nodes)
	order := minimumDegree(&incidence, &pairs, Limits{Fill: math.MaxInt, Done: ctx.Done()})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p := &Pattern{place: make([]int, nodes), owner: make([]int, nodes)}
	p.setOrder(order)
	p.setOrder(p.postorder(p.tree(neighbours)))
	parent := p.tree(neighbours)
	counts, err := p.columnCounts(ctx, neighbours, parent)
	if err != nil {
		return nil, err
	}
	p.group(parent, counts)
	p.listRows(neighbours)
	return p, nil
}

// Order returns the nodes in the order of elimination. The caller must not change it.
func (p *Pattern) Order() []int { return p.order }

func neighbourLists(nodes int, links [][2]int) [][]int {
	degrees := make([]int, nodes)
	for _, link := range links {
		degrees[link[0]]++
		degrees[link[1]]++
	}
	lists, storage := make([][]int, nodes), make([]int, 2*len(links))
	for i, degree := range degrees {
		lists[i], storage = storage[:0:degree], storage[degree:]
	}
	for _, link := range links {
		lists[link[0]] = append(lists[link[0]], link[1])
		lists[link[1]] = append(lists[link[1]], link[0])
	}
	for i := range lists {
		slices.Sort(lists[i])
		lists[i] = slices.Compact(lists[i])
	}
	return lists
}

func (p *Pattern) setOrder(order []int) {
	p.order = order
	for k, node := range order {
		p.place[node] = k
	}
}

// tree returns each column's parent in the elimination tree, by Liu's algorithm.
func (p *Pattern) tree(neighbours [][]int) []int {
	parent, ancestor := make([]int, len(p.order)), make([]int, len(p.order))
	for k, node := range p.order {
		parent[k], ancestor[k] = root, root
		for _, other := range neighbours[node] {
			for j := p.place[other]; j != root && j < k; {
				next := ancestor[j]
				ancestor[j] = k
				if next == root {
					parent[j] = k
				}
				j = next
			}
		}
	}
	return parent
}

// postorder returns an order of the same fill in which each subtree is a run, so that supernodes are too.
// The child that came last, which as a rule has the longest column, stays next to its parent.
func (p *Pattern) postorder(parent []int) []int {
	n := len(parent)
	size := slices.Repeat([]int{1}, n)
	for k, up := range parent {
		if up != root {
			size[up] += size[k]
		}
	}
	order, free, freeForRoots := make([]int, n), make([]int, n), n // free is the end of the room left in a subtree's run
	for k, up := range slices.Backward(parent) {
		end := &freeForRoots
		if up != root {
			end = &free[up]
		}
		free[k] = *end - 1
		order[free[k]] = p.order[k]
		*end -= size[k]
	}
	return order
}

// columnCounts returns how many blocks each column of the factor has below its diagonal.
func (p *Pattern) columnCounts(ctx context.Context, neighbours [][]int, parent []int) ([]int, error) {
	counts, visited := make([]int, len(parent)), make([]int, len(parent))
	for k, node := range p.order {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		visited[k] = k
		for _, other := range neighbours[node] {
			for j := p.place[other]; j < k && visited[j] != k; j = parent[j] {
				visited[j] = k
				counts[j]++
			}
		}
	}
	return counts, nil
}

const (
	// A column joins the supernode of its child while at most one block in paddingShare is then a stored zero.
	// Wider panels make up for that with faster products.
	paddingShare = 6
	// widestPanel, in nodes, bounds the work between two looks at the context, and the unused upper triangles.
	widestPanel = 64
)

// group cuts the columns into supernodes.
func (p *Pattern) group(parent, counts []int) {
	for k := 0; k < len(parent); {
		s, needed := supernode{first: k, width: 1}, counts[k]+1
		for k++; k < len(parent) && parent[k-1] == k && s.width < widestPanel; k++ {
			needed += counts[k] + 1
			stored := (s.width+1)*(s.width+2)/2 + (s.width+1)*counts[k]
			if paddingShare*(stored-needed) > stored {
				break
			}
			s.width++
		}
		s.rows = make([]int, 0, s.width+counts[k-1])
		for j := s.first; j < k; j++ {
			p.owner[j], s.rows = len(p.supernodes), append(s.rows, j)
		}
		s.offset = p.blocks
		p.blocks += cap(s.rows) * s.width
		p.supernodes = append(p.supernodes, s)
	}
}

// listRows completes each supernode's rows: those of its own links, and those that its children pass up.
func (p *Pattern) listRows(neighbours [][]int) {
	for k, node := range p.order {
		for _, other := range neighbours[node] {
			if p.place[other] > k {
				continue
			}
			// Row k is in every supernode on the way up from the link's column.
			for s := &p.supernodes[p.owner[p.place[other]]]; s.rows[len(s.rows)-1] < k; s = &p.supernodes[p.owner[s.rows[s.width]]] {
				s.rows = append(s.rows, k)
			}
		}
	}
}
