package pipeline_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/platform/kafkaconn"
)

func unsignedToken(scope string, life time.Duration) string {
	encode := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }
	now := time.Now()
	return encode(`{"alg":"none"}`) + "." + encode(fmt.Sprintf(`{"sub":"ingest","scope":%q,"iat":%d,"exp":%d}`, scope, now.Unix()-5, now.Add(life).Unix())) + "."
}

// signsInByOAuth has the broker close each connection when its token ends, after a few seconds.
func signsInByOAuth(t *testing.T, r *rig, broker *kafkatest.Apache) {
	const life = 6 * time.Second
	var requests atomic.Int64
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch id, secret, _ := request.BasicAuth(); {
		case requests.Add(1) <= 2:
			w.WriteHeader(http.StatusServiceUnavailable)
		case id != "ingest" || secret != "right" || request.FormValue("grant_type") != "client_credentials":
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprintf(w, `{"error":"invalid_client","error_description":"not %s"}`, request.FormValue("client_secret"))
		default:
			fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer","expires_in":%d}`, unsignedToken(request.FormValue("scope"), life), life/time.Second)
		}
	}))
	defer endpoint.Close()
	settings := kafkaSettings(broker.Broker, "oauth")
	settings.Topics, settings.Connection = []string{"oauth"}, kafkaconn.Settings{
		Brokers: []string{broker.OAuthAddress}, Mechanism: "OAUTHBEARER", Username: "ingest", Password: "right",
		OAuthTokenURL: endpoint.URL, OAuthScope: "events", OAuthExtensions: []string{"logicalCluster=lkc-1"},
	}
	broker.CreateTopic(t, "oauth", 1)
	stop := r.start(r.open(), settings)
	for i, pause := range []time.Duration{0, life} {
		time.Sleep(pause)
		kafkatest.Produce(t, broker.Client(t), "oauth", returns(100+i, 101+i)...)
		eventually(t, "an event is stored", func() bool { return r.query("SELECT count() FROM returns") == fmt.Sprint(i+1) })
	}
	if _, err := stop(); err != nil {
		t.Error(err)
	}

	expectRefusal := func(cause string) {
		if _, err := r.consume(settings); !strings.Contains(fmt.Sprint(err), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("want an error with %q and no secret, got %v", cause, err)
		}
	}
	settings.Connection.Password = "hunter2"
	expectRefusal("401 Unauthorized invalid_client")
	settings.Connection.OAuthTokenURL = "file://" + writeFile(t, "token", []byte(unsignedToken("other", time.Hour)+"\n"))
	expectRefusal("insufficient_scope")
	settings.Connection.OAuthTokenURL = "file://" + writeFile(t, "token", []byte(unsignedToken("events", time.Hour)+"\n"))
	if _, err := r.consume(settings); err != nil {
		t.Error(err)
	}
}
