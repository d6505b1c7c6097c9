package bnb

import "math"

// moments are weighted sums over records, of d = target - source and s = target + source. They determine the
// weighted sum of the scaled squared residuals at every point of a chart.
type moments struct {
	dd, ss   [3]float64 // squares of the coordinates
	mixed    [3]float64 // d[i] d[j] - s[i] s[j], where i and j are the other two axes
	cross    [3]float64 // d x s
	d, s     [3]float64 // times the record's scale
	scales   float64    // squares of the scales
	strength float64    // the weights themselves
}

// addPlain adds the listed records with their weights, or with weight 1 if weights is nil.
func (m *moments) addPlain(sign *[3]float64, records []record, list []int32, weights []float64) {
	for n, i := range list {
		weight := 1.0
		if weights != nil {
			weight = weights[n]
		}
		m.add(sign, &records[i], weight)
	}
}

func (m *moments) add(sign *[3]float64, r *record, weight float64) {
	ax, ay, az := sign[0]*r.source[0], sign[1]*r.source[1], sign[2]*r.source[2]
	dx, dy, dz := r.target[0]-ax, r.target[1]-ay, r.target[2]-az
	sx, sy, sz := r.target[0]+ax, r.target[1]+ay, r.target[2]+az
	wdx, wdy, wdz, wsx, wsy, wsz := weight*dx, weight*dy, weight*dz, weight*sx, weight*sy, weight*sz
	m.dd[0], m.dd[1], m.dd[2] = m.dd[0]+wdx*dx, m.dd[1]+wdy*dy, m.dd[2]+wdz*dz
	m.ss[0], m.ss[1], m.ss[2] = m.ss[0]+wsx*sx, m.ss[1]+wsy*sy, m.ss[2]+wsz*sz
	m.mixed[0] += wdy*dz - wsy*sz
	m.mixed[1] += wdz*dx - wsz*sx
	m.mixed[2] += wdx*dy - wsx*sy
	m.cross[0] += wdy*sz - wdz*sy
	m.cross[1] += wdz*sx - wdx*sz
	m.cross[2] += wdx*sy - wdy*sx
	m.d[0], m.d[1], m.d[2] = m.d[0]+wdx*r.scale, m.d[1]+wdy*r.scale, m.d[2]+wdz*r.scale
	m.s[0], m.s[1], m.s[2] = m.s[0]+wsx*r.scale, m.s[1]+wsy*r.scale, m.s[2]+wsz*r.scale
	m.scales += weight * r.scale * r.scale
	m.strength += weight
}

func (m *moments) merge(other *moments) {
	for k := range 3 {
		m.dd[k] += other.dd[k]
		m.ss[k] += other.ss[k]
		m.mixed[k] += other.mixed[k]
		m.cross[k] += other.cross[k]
		m.d[k] += other.d[k]
		m.s[k] += other.s[k]
	}
	m.scales += other.scales
	m.strength += other.strength
}

// mean returns the record whose residual is the only part of the weighted sum that depends on the shift.
func (m *moments) mean(sign *[3]float64) record {
	r := record{scale: math.Sqrt(m.scales)}
	half := 0.5 / r.scale
	for k := range 3 {
		r.source[k], r.target[k] = sign[k]*(m.s[k]-m.d[k])*half, (m.s[k]+m.d[k])*half
	}
	r.size = 2 * half * math.Sqrt(dot(&m.s, &m.s)+dot(&m.d, &m.d))
	return r
}

// bestShift returns the shift that makes the weighted sum least at a turn.
func (m *moments) bestShift(v *[3]float64) [3]float64 {
	var f, shift [3]float64
	for k := range 3 {
		i, j := (k+1)%3, (k+2)%3
		f[k] = m.d[k] + m.s[i]*v[j] - m.s[j]*v[i]
	}
	for k := range 3 {
		i, j := (k+1)%3, (k+2)%3
		shift[k] = (f[k] + v[i]*f[j] - v[j]*f[i] + dot(&m.d, v)*v[k]) / (m.scales * (1 + dot(v, v)))
	}
	return shift
}

// levers say how fast the squared residuals of some records change along each axis of the turn, and with the shift.
type levers struct {
	turn  [3]float64
	shift float64
}

func (m *moments) levers(v *view) levers {
	var dd, ss [3]float64
	for k, t := range v.shift {
		dd[k], ss[k] = m.dd[k]+t*(t*m.scales-2*m.d[k]), m.ss[k]+t*(t*m.scales-2*m.s[k])
	}
	// The length of the quaternion changes along every axis, which the strength stands for.
	return levers{shift: m.scales, turn: [3]float64{
		(dd[0] + ss[1] + ss[2] + m.strength) * v.overMiddle,
		(dd[1] + ss[2] + ss[0] + m.strength) * v.overMiddle,
		(dd[2] + ss[0] + ss[1] + m.strength) * v.overMiddle,
	}}
}

// widestAxis returns the axis of the box along which the residuals change most.
func (l *levers) widestAxis(b *box) int {
	widest, most := 0, -1.0
	for k, lever := range l.turn {
		if change := lever * b.half[k] * b.half[k]; change > most {
			widest, most = k, change
		}
		if change := l.shift * b.half[3+k] * b.half[3+k]; change > most {
			widest, most = 3+k, change
		}
	}
	return widest
}
