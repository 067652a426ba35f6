package deploy

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl/scram"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/store/storetest"
)

const adminToken = "an-admin-token-of-more-than-32-characters"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// command does what the kubelet would: it mounts the Secret's keys, here under a folder of the
// test's, and passes the variables and the arguments.
func (p pod) command(t *testing.T, secret map[string]string, command ...string) *exec.Cmd {
	c, root := p.Containers[0], t.TempDir()
	var env []string
	for _, variable := range c.Env {
		if strings.HasSuffix(variable.Name, "_FILE") {
			variable.Value = root + variable.Value
		}
		env = append(env, variable.Name+"="+variable.Value)
	}
	for _, volume := range p.Volumes {
		for _, mount := range c.VolumeMounts {
			if mount.Name != volume.Name {
				continue
			}
			check(t, os.MkdirAll(root+mount.MountPath, 0o700))
			for _, item := range volume.Secret.Items {
				check(t, os.WriteFile(filepath.Join(root, mount.MountPath, item.Path), []byte(secret[item.Key]), 0o400))
			}
		}
	}
	if len(command) == 0 {
		command = slices.Concat(c.Command, c.Args)
	}
	for i, arg := range command {
		if strings.HasPrefix(arg, ":") { // a pod listens on all its addresses
			command[i] = "127.0.0.1" + arg
		}
	}
	cmd := clitest.Command(t, env, command[0], command[1:]...)
	cmd.Dir = root
	return cmd
}

func succeed(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	outcome := clitest.Finish(t, cmd)
	if outcome.ExitCode != 0 {
		t.Fatalf("%v: exit code %d\n%s%s", cmd.Args, outcome.ExitCode, outcome.Stdout, outcome.Stderr)
	}
	return outcome.Stdout
}

func freePort(t *testing.T) int {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

// await returns the first good answer that holds the text.
func await(t *testing.T, port int, path, text string) (body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, fmt.Sprintf("http://127.0.0.1:%d%s", port, path), nil)
	check(t, err)
	if strings.HasPrefix(path, "/api/") {
		request.Header.Set("Authorization", "Bearer "+adminToken)
	}
	for deadline := time.Now().Add(2 * time.Minute); time.Now().Before(deadline); time.Sleep(200 * time.Millisecond) {
		if response, err := http.DefaultClient.Do(request); err == nil {
			content, _ := io.ReadAll(response.Body)
			response.Body.Close()
			if body = string(content); response.StatusCode == http.StatusOK && strings.Contains(body, text) {
				return body
			}
		}
	}
	t.Fatalf("%s never answered with %q, but: %s", request.URL, text, body)
	return ""
}

// startServices stands in for what the production values expect: Kafka with TLS and SCRAM, a
// registry with TLS and a password, and ClickHouse. Kafka holds one control and one reject.
func startServices(t *testing.T) (values []string, secret map[string]string) {
	registry := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password == "for-registry" {
			http.Error(w, `{"error_code":40403}`, http.StatusNotFound)
		}
	}))
	t.Cleanup(registry.Close)
	broker := kafkatest.StartFake(t, kfake.SeedTopics(1, "scans", "controls", "issuances", "rejects"),
		kfake.TLS(&tls.Config{Certificates: registry.TLS.Certificates}), kfake.EnableSASL(), kfake.Superuser("SCRAM-SHA-512", "kontrollwerk", "for-kafka"))
	producer := broker.Client(t, kgo.DialTLSConfig(registry.Client().Transport.(*http.Transport).TLSClientConfig),
		kgo.SASL(scram.Auth{User: "kontrollwerk", Pass: "for-kafka"}.AsSha512Mechanism()))
	kafkatest.Produce(t, producer, "controls", []byte("no event"),
		[]byte(`{"type":"TXEBER","operator":902,"terminal":"1","time":"2026-11-02T09:00:00","ticket":"vdv:901:8","product":"70:9999","counter":1}`))
	values = []string{
		"kafka.brokers={" + broker.Addresses[0] + "}", "schemaRegistry.url=" + registry.URL, "secretKeys.registryCa=ca.crt",
		"clickhouse.cluster=", "secretKeys.clickhouseCa=", "aggregate.interval=1s",
	}
	return values, map[string]string{
		"clickhouse-dsn": storetest.StartServer(t).As(storetest.Documented, storetest.Native).DSN + "\n", "secret": "a secret for the test", "admin-token": adminToken,
		"clickhouse-password": storetest.Password, "kafka-password": "for-kafka", "registry-password": "for-registry",
		"ca.crt": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: registry.Certificate().Raw})),
	}
}

func TestTheCommandsRunAsTheChartRendersThem(t *testing.T) {
	values, secret := startServices(t)
	ports := map[string]int{"ingest": freePort(t), "aggregate": freePort(t), "dashboard": freePort(t)}
	for name, port := range ports {
		values = append(values, fmt.Sprintf("%s.port=%d", name, port))
	}
	_, pods := render(t, "-f", production, "--set", strings.Join(values, ","))

	succeed(t, pods["migration"].command(t, secret))
	keys := t.TempDir()
	check(t, ticketgen.WriteKeys(keys, ticketgen.NewKey(ticketgen.ECDSAP256, 9901, "00001")))
	succeed(t, pods["ingest"].command(t, secret, "ingest", "import", "keys", keys))
	if report := succeed(t, pods["ingest"].command(t, secret, "ingest", "check", "--timeout", "2m")); !strings.Contains(report, "1 of 2 recent messages") {
		t.Errorf("ingest check:\n%s", report)
	}
	var running []*exec.Cmd
	for name, port := range ports {
		cmd := pods[name].command(t, secret)
		cmd.Stderr = t.Output()
		check(t, cmd.Start())
		t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has ended it
		running = append(running, cmd)
		await(t, port, pods[name].Containers[0].LivenessProbe.HTTPGet.Path, "")
		await(t, port, pods[name].Containers[0].ReadinessProbe.HTTPGet.Path, "")
	}
	await(t, ports["dashboard"], "/api/v1/counts?from=2026-11-01&to=2026-11-30&group=operator", `"controls":1`)
	expectMetricsOfAlerts(t, await(t, ports["ingest"], "/metrics", "dead_letters_total 1")+
		await(t, ports["aggregate"], "/metrics", "")+await(t, ports["dashboard"], "/metrics", ""))

	for _, cmd := range running {
		check(t, cmd.Process.Signal(syscall.SIGTERM))
		if err := cmd.Wait(); err != nil {
			t.Errorf("%v after SIGTERM: %v", cmd.Args[1:], err)
		}
	}
}
