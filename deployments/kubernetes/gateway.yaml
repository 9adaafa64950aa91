# Three gateways on one Elasticsearch. They keep no state: all share the keys in the Secret
# trail-gateway, so a token from one is good at each, and all add to one chain of archive manifests.
apiVersion: v1
kind: ConfigMap
metadata:
  name: trail-gateway
  namespace: trail
data:
  trail.yaml: |
    # The pod's own address. The Service keeps it inside the cluster.
    listen: 0.0.0.0:8080
    data_dir: /var/lib/trail
    signing_key_file: /run/secrets/trail/signing.key
    revoked_tokens_file: /etc/trail/revoked-tokens
    elasticsearch:
      url: https://elasticsearch.elastic.svc:9200
      ca_file: /run/secrets/trail/elasticsearch-ca.pem
      api_key_file: /run/secrets/trail/elasticsearch.key
    archive:
      # Of two replicas that write the same manifest, the bucket's conditional write lets one win.
      destination: s3://example-audit/trail
      key_file: /run/secrets/trail/archive.key
      s3:
        region: us-east-1
        credentials_file: /run/secrets/trail/s3-credentials
  revoked-tokens: |
    # The IDs of tokens and ingest keys that no replica may accept, one a line.
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: trail-gateway
  namespace: trail
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: trail-gateway
  template:
    metadata:
      labels:
        app.kubernetes.io/name: trail-gateway
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise add variables that begin with TRAIL_ for each Service.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: trail-gateway
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: gateway
          image: trailkeep:latest
          imagePullPolicy: IfNotPresent
          command: [trail, serve]
          env:
            # As a variable, it also serves kubectl exec: trail token, trail status, trail verify.
            - name: TRAIL_CONFIG
              value: /etc/trail/trail.yaml
          ports:
            - name: http
              containerPort: 8080
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            timeoutSeconds: 5
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            timeoutSeconds: 5
          lifecycle:
            # It goes on serving while the nodes learn that it is leaving.
            preStop:
              exec:
                command: [sleep, "5"]
          volumeMounts:
            - name: config
              mountPath: /etc/trail
              readOnly: true
            - name: secrets
              mountPath: /run/secrets/trail
              readOnly: true
            - name: scratch
              subPath: data
              mountPath: /var/lib/trail
            - name: scratch
              subPath: tmp
              mountPath: /tmp
          resources:
            requests:
              cpu: 250m
              memory: 256Mi
            limits:
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
      volumes:
        - name: config
          configMap:
            name: trail-gateway
        - name: secrets
          secret:
            secretName: trail-gateway
            defaultMode: 0440
        - name: scratch
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: trail-gateway
  namespace: trail
spec:
  selector:
    app.kubernetes.io/name: trail-gateway
  ports:
    - name: http
      port: 8080
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: trail-gateway
  namespace: trail
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: trail-gateway
