package result

import "github.com/certipose/certipose/datasets/bag"

// BagInfo is what the command info prints for a bag of which no message is named.
type BagInfo struct {
	Header
	Format string  `json:"format"`
	Topics []Topic `json:"topics"`
}

// Topic is a bag's series of messages.
type Topic struct {
	Name     string `json:"name"`
	Type     string `json:"type"`
	Messages int    `json:"messages"`
	// Clouds tells whether its messages can be read as clouds.
	Clouds bool `json:"clouds"`
}

// NewBagInfo describes a bag by what datasets.ReadContents says of it.
func NewBagInfo(format string, topics []bag.Topic) BagInfo {
	r := BagInfo{Header: NewHeader(), Format: format, Topics: []Topic{}}
	for _, t := range topics {
		r.Topics = append(r.Topics, Topic{Name: t.Name, Type: t.Type, Messages: t.Messages, Clouds: t.HasClouds()})
	}
	return r
}

func (BagInfo) signature() (string, []string) { return "info on a bag", []string{"format", "topics"} }
