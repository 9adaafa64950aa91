package packaging

import (
	"bufio"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	policy "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/yaml"

	"trailkeep/test/harness"
)

var kubernetesDir = filepath.Join(harness.Root(), "deployments", "kubernetes")

// decode refuses unknown and repeated fields, as the API server does.
func decode(text string) (objects []runtime.Object, err error) {
	scheme := runtime.NewScheme()
	if err := errors.Join(core.AddToScheme(scheme), apps.AddToScheme(scheme), policy.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	for documents := yaml.NewYAMLReader(bufio.NewReader(strings.NewReader(text))); ; {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return objects, nil
		} else if err != nil {
			return nil, err
		}
		object, _, err := decoder.Decode(document, nil, nil)
		if err != nil {
			return nil, err
		}
		objects = append(objects, object)
	}
}

// workload is what one file describes.
type workload struct {
	template  core.PodTemplateSpec
	replicas  int
	claims    []core.PersistentVolumeClaim
	selectors []map[string]string
	configs   map[string]map[string]string
}

func loadWorkload(t *testing.T, name string) workload {
	t.Helper()
	objects, err := decode(read(t, kubernetesDir, name))
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	w := workload{configs: map[string]map[string]string{}}
	for _, object := range objects {
		switch o := object.(type) {
		case *apps.Deployment:
			w.template, w.replicas, w.selectors = o.Spec.Template, int(*o.Spec.Replicas), append(w.selectors, o.Spec.Selector.MatchLabels)
		case *apps.StatefulSet:
			w.template, w.claims, w.selectors = o.Spec.Template, o.Spec.VolumeClaimTemplates, append(w.selectors, o.Spec.Selector.MatchLabels)
		case *apps.DaemonSet:
			w.template, w.selectors = o.Spec.Template, append(w.selectors, o.Spec.Selector.MatchLabels)
		case *core.Service:
			w.selectors = append(w.selectors, o.Spec.Selector)
		case *policy.PodDisruptionBudget:
			w.selectors = append(w.selectors, o.Spec.Selector.MatchLabels)
		case *core.ConfigMap:
			w.configs[o.Name] = o.Data
		}
	}
	return w
}

func (w workload) containers() []core.Container {
	return slices.Concat(w.template.Spec.InitContainers, w.template.Spec.Containers)
}

func TestManifestsParseStrictly(t *testing.T) {
	files, _ := filepath.Glob(kubernetesDir + "/*.yaml")
	if len(files) < 3 {
		t.Fatalf("found only %q", files)
	}
	for _, file := range files {
		w := loadWorkload(t, filepath.Base(file))
		for _, selector := range w.selectors {
			if len(selector) == 0 || !labels.SelectorFromSet(selector).Matches(labels.Set(w.template.Labels)) {
				t.Errorf("%s: %v selects other pods", file, selector)
			}
		}
		for _, c := range w.containers() {
			if s := c.SecurityContext; s == nil || !*s.ReadOnlyRootFilesystem || *s.AllowPrivilegeEscalation || !slices.Contains(s.Capabilities.Drop, "ALL") {
				t.Errorf("%s: the container %s is not confined", file, c.Name)
			}
		}
		if _, err := decode(strings.Replace(read(t, file), "mountPath:", "mountpath:", 1)); err == nil {
			t.Errorf("%s: a misspelt field passes", file)
		}
	}
}

// node does the kubelet's work for a pod's first container: its volumes, variables and command.
type node struct {
	// disk holds what outlives a pod: host paths, and claims by pod name.
	disk    string
	secrets map[string]string
	moved   map[string]string
}

func (n node) pod(t *testing.T, w workload, name string) (machine, []string) {
	t.Helper()
	container, ephemeral := w.containers()[0], t.TempDir()
	m := machine{bin: checkoutPrograms(t), moved: maps.Clone(n.moved)}
	files := map[string]string{}
	for _, mount := range container.VolumeMounts {
		dir := filepath.Join(ephemeral, mount.Name)
		var content map[string]string
		at := slices.IndexFunc(w.template.Spec.Volumes, func(v core.Volume) bool { return v.Name == mount.Name })
		if at < 0 {
			if !slices.ContainsFunc(w.claims, func(c core.PersistentVolumeClaim) bool { return c.Name == mount.Name }) {
				t.Fatalf("there is no volume %s", mount.Name)
			}
			dir = filepath.Join(n.disk, "claims", mount.Name+"-"+name)
		} else if volume := w.template.Spec.Volumes[at]; volume.HostPath != nil {
			dir = filepath.Join(n.disk, volume.HostPath.Path)
		} else if volume.ConfigMap != nil {
			content = w.configs[volume.ConfigMap.Name]
		} else if volume.Secret != nil {
			content = n.secrets
		}
		m.moved[mount.MountPath] = filepath.Join(dir, mount.SubPath)
		if err := os.MkdirAll(m.moved[mount.MountPath], 0o700); err != nil {
			t.Fatal(err)
		}
		for file, text := range content {
			files[filepath.Join(dir, file)] = text
		}
	}
	for path, text := range files {
		write(t, path, m.translate(t, text))
	}
	fields := map[string]string{"metadata.name": name, "metadata.namespace": "shop", "spec.nodeName": "node-1"}
	var earlier []string
	for _, variable := range container.Env {
		value := strings.NewReplacer(earlier...).Replace(variable.Value)
		if variable.ValueFrom != nil {
			value = fields[variable.ValueFrom.FieldRef.FieldPath]
		}
		earlier, m.env = append(earlier, "$("+variable.Name+")", value), append(m.env, variable.Name+"="+value)
	}
	return m, slices.Concat(container.Command, container.Args)
}
