package deploy

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/lab/testenv"
)

const (
	namespace  = "kontrollwerk"
	kubeconfig = `{"apiVersion": "v1", "kind": "Config", "current-context": "test",
		"clusters": [{"name": "test", "cluster": {"server": %q, "certificate-authority": %q}}],
		"users": [{"name": "test", "user": {"token": %q}}],
		"contexts": [{"name": "test", "context": {"cluster": "test", "user": "test", "namespace": %q}}]}`
)

// apiServer is Kubernetes without controllers and nodes: it validates and stores objects, and runs no pod.
type apiServer struct {
	t                 *testing.T
	dir, url, token   string
	config, authority string
}

func (a *apiServer) write(name string, content []byte) string {
	path := filepath.Join(a.dir, name)
	check(a.t, os.WriteFile(path, content, 0o600))
	return path
}

func (a *apiServer) start(program string, args ...string) {
	var log bytes.Buffer
	cmd := exec.CommandContext(a.t.Context(), testenv.Program(a.t, program), args...)
	cmd.Stderr = &log
	check(a.t, cmd.Start())
	a.t.Cleanup(func() {
		if _ = cmd.Wait(); a.t.Failed() { // the test's context has ended it
			a.t.Logf("%s:\n%s", program, log.Bytes()[max(log.Len()-1500, 0):])
		}
	})
}

func startAPIServer(t *testing.T) *apiServer {
	a, port := &apiServer{t: t, dir: t.TempDir(), token: rand.Text()}, freePort(t)
	a.url, a.authority = fmt.Sprint("https://127.0.0.1:", port), filepath.Join(a.dir, "apiserver.crt")
	a.config = a.write("config", fmt.Appendf(nil, kubeconfig, a.url, a.authority, a.token, namespace))
	clients, peers := fmt.Sprint("http://127.0.0.1:", freePort(t)), fmt.Sprint("http://127.0.0.1:", freePort(t))
	a.start("etcd", "--data-dir="+filepath.Join(a.dir, "etcd"), "--listen-client-urls="+clients, "--advertise-client-urls="+clients,
		"--listen-peer-urls="+peers, "--initial-advertise-peer-urls="+peers, "--initial-cluster=default="+peers)
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	check(t, err)
	keyFile := a.write("accounts.key", pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)}))
	a.start("kube-apiserver", "--etcd-servers="+clients, "--cert-dir="+a.dir, fmt.Sprint("--secure-port=", port),
		"--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none", "--service-cluster-ip-range=10.0.0.0/24",
		"--token-auth-file="+a.write("tokens", []byte(a.token+",admin,1,system:masters\n")), "--authorization-mode=RBAC",
		"--service-account-issuer="+a.url, "--service-account-key-file="+keyFile, "--service-account-signing-key-file="+keyFile,
		"--disable-admission-plugins=ServiceAccount") // no controller makes the default account
	for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(200 * time.Millisecond) {
		if _, err := a.send(http.MethodGet, "/readyz", ""); err == nil {
			return a
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

// send takes a body in YAML or JSON.
func (a *apiServer) send(method, path, body string) ([]byte, error) {
	authority, err := os.ReadFile(a.authority)
	if err != nil {
		return nil, err
	}
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM(authority)
	request, err := http.NewRequestWithContext(a.t.Context(), method, a.url+path, strings.NewReader(body))
	check(a.t, err)
	request.Header = http.Header{"Authorization": {"Bearer " + a.token}, "Content-Type": {"application/yaml"}}
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, DisableKeepAlives: true}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		return nil, fmt.Errorf("%s %s: %s", method, path, answer)
	}
	return answer, err
}

func (a *apiServer) helm(args ...string) string {
	return succeed(a.t, exec.Command(testenv.Program(a.t, "helm"), append(args, "--kubeconfig", a.config)...))
}

type workload struct {
	Spec struct {
		Template struct{ Spec json.RawMessage }
	}
}

// admit installs or upgrades the chart, and then asks for its pods as the controllers would.
func (a *apiServer) admit(values ...string) (pods int, err error) {
	const dryRun = "?dryRun=All&fieldValidation=Strict"
	// With hooks Helm would wait for the migration's pod. Monitoring needs the Prometheus Operator.
	a.helm(append([]string{"upgrade", "--install", "test", "helm", "--no-hooks", "--set", "serviceMonitor.enabled=false,prometheusRule.enabled=false"}, values...)...)
	var deployments struct{ Items []workload }
	answer, err := a.send(http.MethodGet, "/apis/apps/v1/namespaces/"+namespace+"/deployments", "")
	check(a.t, err)
	check(a.t, json.Unmarshal(answer, &deployments))
	workloads := deployments.Items
	if hook := a.helm("get", "hooks", "test"); strings.TrimSpace(hook) != "" {
		var job workload
		answer, err := a.send(http.MethodPost, "/apis/batch/v1/namespaces/"+namespace+"/jobs"+dryRun, hook)
		check(a.t, err)
		check(a.t, json.Unmarshal(answer, &job))
		workloads = append(workloads, job)
	}
	for _, w := range workloads {
		pod := fmt.Sprintf(`{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "test"}, "spec": %s}`, w.Spec.Template.Spec)
		if _, err := a.send(http.MethodPost, "/api/v1/namespaces/"+namespace+"/pods"+dryRun, pod); err != nil {
			return 0, err
		}
	}
	return len(workloads), nil
}

func TestKubernetesAdmitsTheChartUnderRestrictedPodSecurity(t *testing.T) {
	testenv.Slow(t, "starts a Kubernetes API server")
	a := startAPIServer(t)
	_, err := a.send(http.MethodPost, "/api/v1/namespaces",
		`{apiVersion: v1, kind: Namespace, metadata: {name: `+namespace+`, labels: {pod-security.kubernetes.io/enforce: restricted}}}`)
	check(t, err)
	files, _ := filepath.Glob("helm/ci/*.yaml")
	for _, file := range append([]string{"helm/values.yaml"}, files...) {
		values := []string{"-f", file}
		if file == production {
			values = append(values, "--set", "ingest.autoscaling.mode=none") // KEDA is not installed
		}
		_, rendered := render(t, values...)
		if pods, err := a.admit(values...); err != nil || pods != len(rendered) {
			t.Errorf("%s: %d of %d pods were admitted: %v", file, pods, len(rendered), err)
		}
	}
	if _, err := a.admit("--set", "securityContext.allowPrivilegeEscalation=true"); !strings.Contains(fmt.Sprint(err), "violates PodSecurity") {
		t.Errorf("a pod that can gain privileges gave %v", err)
	}
}
