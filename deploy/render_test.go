package deploy

import (
	"errors"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/testenv"
)

const production = "helm/ci/production-values.yaml"

type httpProbe struct {
	HTTPGet struct{ Path string } `yaml:"httpGet"`
}

type container struct {
	Name            string
	Command, Args   []string
	Env             []struct{ Name, Value string }
	LivenessProbe   httpProbe `yaml:"livenessProbe"`
	ReadinessProbe  httpProbe `yaml:"readinessProbe"`
	Resources       struct{ Limits map[string]string }
	SecurityContext struct {
		ReadOnlyRootFilesystem bool `yaml:"readOnlyRootFilesystem"`
	} `yaml:"securityContext"`
	VolumeMounts []struct {
		Name      string
		MountPath string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
}

type pod struct {
	Containers      []container
	SecurityContext struct {
		RunAsNonRoot bool `yaml:"runAsNonRoot"`
	} `yaml:"securityContext"`
	Volumes []struct {
		Name   string
		Secret struct{ Items []struct{ Key, Path string } }
	}
}

// manifest has the fields of a Kubernetes object that the tests look at.
type manifest struct {
	Kind string
	Spec struct{ Template struct{ Spec pod } }
}

func helm(t *testing.T, args ...string) clitest.Outcome {
	t.Helper()
	return clitest.Finish(t, exec.Command(testenv.Program(t, "helm"), args...))
}

// render returns the kinds of the objects, and the pods by their component.
func render(t *testing.T, args ...string) (kinds []string, pods map[string]pod) {
	t.Helper()
	outcome := helm(t, append([]string{"template", "test", "helm"}, args...)...)
	if outcome.ExitCode != 0 {
		t.Fatalf("helm template %v: %s", args, outcome.Stderr)
	}
	pods = map[string]pod{}
	for decoder := yaml.NewDecoder(strings.NewReader(outcome.Stdout)); ; {
		var m manifest
		if err := decoder.Decode(&m); errors.Is(err, io.EOF) {
			return kinds, pods
		} else if err != nil {
			t.Fatal(err)
		}
		kinds = append(kinds, m.Kind)
		if p := m.Spec.Template.Spec; len(p.Containers) > 0 {
			pods[p.Containers[0].Name] = p
		}
	}
}

func TestEachSetOfValuesLintsAndGivesConfinedPods(t *testing.T) {
	files, _ := filepath.Glob("helm/ci/*.yaml")
	var all []string
	for _, file := range append(files, "helm/values.yaml") {
		if outcome := helm(t, "lint", "--strict", "helm", "-f", file); outcome.ExitCode != 0 {
			t.Errorf("%s: %s%s", file, outcome.Stdout, outcome.Stderr)
		}
		kinds, pods := render(t, "-f", file)
		all = append(all, kinds...)
		for name, p := range pods {
			c := p.Containers[0]
			if !p.SecurityContext.RunAsNonRoot || !c.SecurityContext.ReadOnlyRootFilesystem || c.Resources.Limits["memory"] == "" {
				t.Errorf("%s: %s is root, writable or unlimited", file, name)
			}
			for _, variable := range c.Env {
				if unknown := config.FindUnknown([]string{variable.Name + "="}); len(unknown) > 0 {
					t.Errorf("%s: %s gets %v, which is no setting", file, name, unknown)
				}
			}
		}
	}
	for _, kind := range strings.Fields("Deployment Service Job Ingress PodDisruptionBudget ScaledObject HorizontalPodAutoscaler ServiceMonitor PrometheusRule") {
		if !slices.Contains(all, kind) {
			t.Errorf("no set of values renders a %s", kind)
		}
	}
}

func TestWrongValuesAreRefusedByName(t *testing.T) {
	for set, cause := range map[string]string{
		"ingest.replica=3":                       "replica",
		"kafka.brokers={kafka}":                  "brokers",
		"retention.controlDays=-1":               "controlDays",
		"settings.KONTROLLWERK_LOG_LEVEL=debug":  "KONTROLLWERK_LOG_LEVEL",
		"ingest.autoscaling.minReplicas=20":      "minReplicas",
		"ingest.autoscaling.kedaAuthentication=": "TriggerAuthentication",
		"dashboard.ingress.host=":                "host",
	} {
		if outcome := helm(t, "template", "test", "helm", "-f", production, "--set", set); outcome.ExitCode == 0 || !strings.Contains(outcome.Stderr, cause) {
			t.Errorf("%s: exit code %d, %s", set, outcome.ExitCode, outcome.Stderr)
		}
	}
}

func TestTheComposeFileNamesOnlyRealSettingsAndFlags(t *testing.T) {
	var compose struct {
		Services map[string]struct {
			Build       string
			Command     []string
			Environment map[string]string
		}
	}
	readYAML(t, "compose.yaml", &compose)
	ours := 0
	for name, service := range compose.Services {
		if service.Build == "" {
			continue
		}
		ours++
		for variable := range service.Environment {
			if unknown := config.FindUnknown([]string{variable + "="}); len(unknown) > 0 {
				t.Errorf("%s gets %v, which is no setting", name, unknown)
			}
		}
		clitest.Run(t, service.Command[0], append(service.Command[1:], "--help")...)
	}
	if ours != 3 {
		t.Errorf("%d services are built, want 3", ours)
	}
}
