package eventformat

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// Framer gives the bytes that go before an Avro record on Kafka.
type Framer struct{ registry *registry }

// NewFramer checks the settings. It does not contact the registry yet.
func NewFramer(settings Settings) (*Framer, error) {
	registry, err := newRegistry(settings)
	return &Framer{registry}, err
}

// Header is that of Confluent's framing if a registry is set, where it registers the schema for
// the topic's values. Otherwise it is that of the single-object encoding.
func (f *Framer) Header(ctx context.Context, topic, schema string) ([]byte, error) {
	if f.registry.base == nil {
		parsed, err := newAvroSchema(schema)
		if err != nil {
			return nil, err
		}
		fingerprint, _ := parsed.fingerprints()
		return binary.LittleEndian.AppendUint64([]byte(singleObjectMagic), fingerprint), nil
	}
	id, err := f.registry.register(ctx, topic+"-value", schema)
	if err != nil {
		return nil, fmt.Errorf("register the schema with %s: %w", f.registry.base.Host, err)
	}
	return binary.BigEndian.AppendUint32([]byte(confluentMagic), id), nil
}

// register returns the id that the schema has, or gets.
func (r *registry) register(ctx context.Context, subject, schema string) (uint32, error) {
	body, err := json.Marshal(map[string]string{"schema": schema})
	if err != nil {
		return 0, err
	}
	response, err := r.do(ctx, http.MethodPost, bytes.NewReader(body), "subjects", subject, "versions")
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	var answer struct {
		ID      uint32
		Message string
	}
	err = json.NewDecoder(io.LimitReader(response.Body, MaxMessageBytes)).Decode(&answer)
	switch {
	case response.StatusCode != http.StatusOK:
		return 0, fmt.Errorf("status %s: %.200q", response.Status, answer.Message)
	case err != nil || answer.ID == 0:
		return 0, errors.New("the answer holds no schema id")
	}
	return answer.ID, nil
}
