package packaging

import (
	"crypto/rand"
	"encoding/pem"
	"fmt"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"trailkeep/test/harness"
)

func TestAgentsKeepStateAndNameWhenTheirPodIsReplaced(t *testing.T) {
	for file, c := range map[string]struct {
		pods                 [2]string
		log, wrapper, source string
	}{
		"agent-sidecar.yaml":   {[2]string{"shop-0", "shop-0"}, "/claims/audit-shop-0/logs/shop.log", "", "shop-0.shop"},
		"agent-daemonset.yaml": {[2]string{"trail-agent-x7k2p", "trail-agent-9qm4d"}, "/var/log/pods/shop_web_1/audit/0.log", "2026-01-01T00:00:00Z stdout F ", "node-1"},
	} {
		t.Run(file, func(t *testing.T) {
			gateway := harness.Embedded(t).Serve(t)
			reader := machine{bin: checkoutPrograms(t)}.with("TRAIL_URL="+gateway.URL, "TRAIL_TOKEN="+gateway.Store.Auditor(t, "default"))
			n := node{disk: t.TempDir(), secrets: map[string]string{"key": gateway.Store.Token(t, "--ingest")},
				moved: map[string]string{"http://trail-gateway.trail.svc:8080": gateway.URL, "0.0.0.0:9180": harness.FreeAddress(t)}}
			for i, name := range c.pods {
				appendLog(t, n.disk+c.log, c.wrapper+harness.Line("Order Create", time.Minute))
				pod, command := n.pod(t, loadWorkload(t, file), name)
				stop := pod.start(t, command...)
				reader.awaitEvents(t, "source:"+c.source, 2*i+1)
				// The application's last words, just before the kubelet stops the agent.
				appendLog(t, n.disk+c.log, c.wrapper+harness.Line("Shop Close", 0))
				if said := stop(); !strings.Contains(said, "stored=2 duplicate=0") {
					t.Errorf("pod %d did not send just its own two events:\n%s", i+1, said)
				}
			}
			reader.awaitEvents(t, "-service:Trailkeep", 4)
		})
	}
}

func someCertificate(t *testing.T) string {
	t.Helper()
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
}

func TestGatewayReplicasShareTokensAndOneArchive(t *testing.T) {
	store, bucket := harness.Elasticsearch(t), s3mem.New()
	if err := bucket.CreateBucket("example-audit"); err != nil {
		t.Fatal(err)
	}
	s3 := httptest.NewServer(gofakes3.New(bucket).Server())
	t.Cleanup(s3.Close)
	store.Trail("archive", "key", "--create").Succeed(t)
	n := node{moved: map[string]string{"https://elasticsearch.elastic.svc:9200": store.Cluster.URL}, secrets: map[string]string{
		"signing.key":          rand.Text() + rand.Text(),
		"archive.key":          read(t, store.DataDir, "archive.key"),
		"elasticsearch.key":    store.Trail("setup", "--create-key", "gateway").Succeed(t).Stdout,
		"elasticsearch-ca.pem": someCertificate(t),
		"s3-credentials":       "[default]\naws_access_key_id = TEST\naws_secret_access_key = test\n",
	}}
	w := loadWorkload(t, "gateway.yaml")
	if w.replicas < 2 {
		t.Fatalf("%d replicas", w.replicas)
	}
	var replicas []machine
	for i := range w.replicas {
		listen := harness.FreeAddress(t)
		n.moved["0.0.0.0:8080"] = listen
		pod, command := n.pod(t, w, fmt.Sprint("gateway-", i))
		// The pod's own /tmp would swallow the test's folders.
		delete(pod.moved, "/tmp")
		pod = pod.with("TRAIL_INDEX_PREFIX="+store.Cluster.Prefix, "TRAIL_ARCHIVE_S3_ENDPOINT="+s3.URL, "TRAIL_URL=http://"+listen)
		pod.start(t, command...)
		awaitOK(t, "http://"+listen+w.containers()[0].ReadinessProbe.HTTPGet.Path)
		awaitOK(t, "http://"+listen+w.containers()[0].LivenessProbe.HTTPGet.Path)
		replicas = append(replicas, pod)
	}

	key, token := replicas[0].run(t, "trail", "token", "--ingest"), replicas[0].run(t, auditor...)
	var runs []*exec.Cmd
	for i, replica := range replicas {
		dir := t.TempDir()
		appendLog(t, dir+"/audit.log", harness.Line(fmt.Sprint("Order ", i), time.Minute))
		replica.with("TRAIL_API_KEY="+key).run(t, "trail-agent", "--once", "--state-dir", dir+"/state", dir+"/audit.log")
		replica.with("TRAIL_TOKEN="+token).awaitEvents(t, "name:Order*", i+1)
		runs = append(runs, replica.command(t, "trail", "archive", "run"))
	}
	failures := make(chan error)
	for _, run := range runs {
		go func() {
			output, err := run.CombinedOutput()
			if err != nil {
				err = fmt.Errorf("%w: %s", err, output)
			}
			failures <- err
		}()
	}
	for range runs {
		if err := <-failures; err != nil {
			t.Error(err)
		}
	}
	for _, replica := range replicas {
		replica.run(t, "trail", "verify")
		if count := replica.run(t, "trail", "archive", "search", "--count", "name:Order*"); count != fmt.Sprint(len(replicas)) {
			t.Errorf("the archive holds %s of the events", count)
		}
	}
}
