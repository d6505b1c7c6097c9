package proof

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/certipose/certipose/internal/memory"
)

const (
	magic         = "certipose proof "
	maxHeaderSize = 1 << 16
	maxBodySize   = 1 << 32
	numberSize    = 8
	numbersType   = "float64"
	bytesType     = "bytes"
)

// header is the second line of the file.
type header struct {
	Proof
	Sections []section `json:"sections"`
}

type section struct {
	Name  string `json:"name"`
	Type  string `json:"type"`
	Count int64  `json:"count"`
}

// Write saves the proof: a line with the version, a line of JSON, the sections, and the SHA-256 of all those.
func (p *Proof) Write(w io.Writer) error {
	if p == nil || w == nil {
		return errors.New("there is no proof, or nowhere to write it")
	}
	head := header{Proof: *p, Sections: []section{}}
	var body []byte
	for _, name := range slices.Sorted(maps.Keys(p.Numbers)) {
		head.Sections = append(head.Sections, section{name, numbersType, int64(len(p.Numbers[name]))})
		body = slices.Grow(body, numberSize*len(p.Numbers[name]))
		for _, x := range p.Numbers[name] {
			body = binary.LittleEndian.AppendUint64(body, math.Float64bits(x))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.Bytes)) {
		head.Sections = append(head.Sections, section{name, bytesType, int64(len(p.Bytes[name]))})
		body = append(body, p.Bytes[name]...)
	}
	line, err := json.Marshal(head)
	if err != nil {
		return fmt.Errorf("the proof's claims cannot be saved: %w", err)
	}
	version := Version
	if p.Has(TreeVersionSection) {
		version = LatestVersion
	}
	hash := sha256.New()
	hashed := io.MultiWriter(w, hash)
	if _, err := fmt.Fprintf(hashed, "%s%d\n%s\n", magic, version, line); err != nil {
		return err
	}
	if _, err := hashed.Write(body); err != nil {
		return err
	}
	_, err = w.Write(hash.Sum(nil))
	return err
}

// Read opens a saved proof and checks that the file is whole; name is for messages.
// Whether the proof holds is for package verify to say.
func Read(r io.Reader, name string) (*Proof, error) {
	if r == nil {
		return nil, fmt.Errorf("%s: there is nothing to read from", name)
	}
	p, err := read(bufio.NewReaderSize(r, maxHeaderSize))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return p, nil
}

func read(r *bufio.Reader) (*Proof, error) {
	hash := sha256.New()
	head, err := readHeader(r, hash)
	if err != nil {
		return nil, err
	}
	size, err := head.bodySize()
	if err != nil {
		return nil, err
	}
	const copies = 3 // the body in pieces, in one piece, and decoded
	if err := memory.Check("the proof", copies*float64(size)); err != nil {
		return nil, fmt.Errorf("line 2: %w", err)
	}
	// The buffer grows with what the file really holds, not with what its header claims.
	rest, err := io.ReadAll(io.LimitReader(r, size+sha256.Size+1))
	if err != nil {
		return nil, err
	}
	if missing := size + sha256.Size - int64(len(rest)); missing > 0 {
		return nil, fmt.Errorf("the file is truncated: %d bytes are missing", missing)
	}
	hash.Write(rest[:size])
	if !bytes.Equal(hash.Sum(nil), rest[size:]) {
		return nil, errors.New("the file was changed after it was saved: its checksum does not match")
	}
	return head.decode(rest[:size]), nil
}

func readHeader(r *bufio.Reader, hash io.Writer) (*header, error) {
	line, err := r.ReadSlice('\n')
	text, isProof := strings.CutPrefix(string(line), magic)
	version, versionErr := strconv.Atoi(strings.TrimSuffix(text, "\n"))
	if err != nil || !isProof || versionErr != nil || version < 1 {
		return nil, errors.New("line 1: this is not a certipose proof, or it is truncated")
	}
	if version > LatestVersion {
		return nil, fmt.Errorf("line 1: the proof has format version %d, and this release reads up to %d", version, LatestVersion)
	}
	_, _ = hash.Write(line) // a hash never fails
	line, err = r.ReadSlice('\n')
	if err != nil {
		return nil, errors.New("line 2: the header is truncated or too long")
	}
	_, _ = hash.Write(line)
	var head header
	if err := json.Unmarshal(line, &head); err != nil {
		return nil, fmt.Errorf("line 2: the header is not valid: %w", err)
	}
	return &head, nil
}

func (h *header) bodySize() (int64, error) {
	size, seen := int64(0), map[section]bool{}
	for _, s := range h.Sections {
		key := section{Name: s.Name, Type: s.Type}
		if (s.Type != numbersType && s.Type != bytesType) || seen[key] {
			return 0, fmt.Errorf("line 2: section %q is repeated or has the unknown type %q", s.Name, s.Type)
		}
		seen[key] = true
		if s.Count < 0 || s.Count > maxBodySize || size+s.size() > maxBodySize {
			return 0, fmt.Errorf("line 2: section %q claims %d entries; a proof holds at most 4 GiB", s.Name, s.Count)
		}
		size += s.size()
	}
	return size, nil
}

func (s section) size() int64 {
	if s.Type == numbersType {
		return numberSize * s.Count
	}
	return s.Count
}

func (h *header) decode(body []byte) *Proof {
	p := h.Proof
	p.Numbers, p.Bytes = map[string][]float64{}, map[string][]byte{}
	for _, s := range h.Sections {
		data := body[:s.size():s.size()]
		body = body[s.size():]
		if s.Type == bytesType {
			p.Bytes[s.Name] = data
			continue
		}
		numbers := make([]float64, s.Count)
		for i := range numbers {
			numbers[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[numberSize*i:]))
		}
		p.Numbers[s.Name] = numbers
	}
	return &p
}
