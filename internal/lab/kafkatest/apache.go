package kafkatest

import (
	"crypto/sha256"
	_ "embed"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"kontrollwerk/internal/lab/testenv"
)

var (
	//go:embed pom.xml
	pom []byte
	//go:embed server.properties
	properties string
)

// A short-lived JVM starts faster without the optimising compiler.
var javaOptions = []string{"-Xmx384m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"}

// Apache is one Apache Kafka node in KRaft mode.
type Apache struct {
	Broker
	// OAuthAddress takes unsigned JSON web tokens with the scope "events", by OAUTHBEARER.
	OAuthAddress string

	t         testing.TB
	java, dir string
	classPath string
	process   *exec.Cmd
	exited    chan struct{}
}

// StartApache runs the Kafka version that pom.xml names until the test ends. It needs Java 17,
// and Maven to fetch the jars into the user's cache once.
func StartApache(t testing.TB) *Apache {
	t.Helper()
	testenv.Slow(t, "needs a broker")
	jars := testenv.Cached(t, fmt.Sprintf("kafka-%.6x", sha256.Sum256(pom)), fetchJars)
	a := &Apache{t: t, java: testenv.Program(t, "java"), dir: t.TempDir(), classPath: filepath.Join(jars, "*")}
	addresses := freeAddresses(t, 3)
	a.Addresses, a.OAuthAddress = addresses[:1], addresses[2]
	config := fmt.Sprintf(properties, addresses[0], addresses[1], filepath.Join(a.dir, "data"), a.OAuthAddress)
	if err := os.WriteFile(a.configPath(), []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	format := a.command("kafka.tools.StorageTool", "format", "--cluster-id", "a29udHJvbGx3ZXJrLXRlcw", "--config", a.configPath())
	if output, err := format.CombinedOutput(); err != nil {
		t.Fatalf("format Kafka's storage: %v\n%s", err, output)
	}
	t.Cleanup(a.Kill)
	a.Start()
	return a
}

func (a *Apache) configPath() string { return filepath.Join(a.dir, "server.properties") }

func (a *Apache) command(class string, args ...string) *exec.Cmd {
	return exec.Command(a.java, slices.Concat(javaOptions, []string{"-cp", a.classPath, class}, args)...)
}

// Start starts a killed node again, with its data and its address.
func (a *Apache) Start() {
	a.t.Helper()
	logPath := filepath.Join(a.dir, "kafka.log")
	log, err := os.Create(logPath)
	if err != nil {
		a.t.Fatal(err)
	}
	defer log.Close()
	process, exited := a.command("kafka.Kafka", a.configPath()), make(chan struct{})
	process.Stdout, process.Stderr = log, log
	if err := process.Start(); err != nil {
		a.t.Fatal(err)
	}
	a.process, a.exited = process, exited
	go func() {
		_ = process.Wait() // it is always killed
		close(exited)
	}()
	if !a.awaitAnswer() {
		output, _ := os.ReadFile(logPath)
		a.t.Fatalf("Kafka did not start:\n%s", output)
	}
}

func (a *Apache) awaitAnswer() bool {
	client := a.Client(a.t)
	for deadline := time.After(patience); client.Ping(a.t.Context()) != nil; {
		select {
		case <-a.exited:
			return false
		case <-deadline:
			return false
		case <-time.After(200 * time.Millisecond):
		}
	}
	return true
}

// Kill ends the node as kill -9 does.
func (a *Apache) Kill() {
	if a.process != nil {
		_ = a.process.Process.Kill() // it may have ended already
		<-a.exited
		a.process = nil
	}
}

func freeAddresses(t testing.TB, count int) (addresses []string) {
	for range count {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

func fetchJars(t testing.TB, dir string) {
	if err := os.WriteFile(filepath.Join(dir, "pom.xml"), pom, 0o644); err != nil {
		t.Fatal(err)
	}
	maven := exec.Command(testenv.Program(t, "mvn"), "--batch-mode", "--quiet",
		"org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies", "-DoutputDirectory="+dir)
	maven.Dir = dir
	if output, err := maven.CombinedOutput(); err != nil {
		testenv.Missing(t, fmt.Sprintf("Kafka's jars: mvn: %v\n%s", err, output))
	}
}
