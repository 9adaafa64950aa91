# One agent on each node, for what containers print and for the API server's audit log.
apiVersion: v1
kind: ConfigMap
metadata:
  name: trail-agent
  namespace: trail
data:
  trail-agent.yaml: |
    url: http://trail-gateway.trail.svc:8080
    api_key_file: /run/secrets/trail/key
    state_dir: /var/lib/trail-agent
    # The pod's own address, for the kubelet's probe and for Prometheus.
    metrics_listen: 0.0.0.0:9180
    inputs:
      # /var/log/pods/NAMESPACE_POD_UID/CONTAINER/N.log. Whatever matches can write to the trail,
      # so name the namespaces and containers that print audit events and nothing else.
      - paths: [/var/log/pods/shop_*/audit/*.log]
      - paths: [/var/log/kubernetes/audit/*.log]
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: trail-agent
  namespace: trail
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: trail-agent
  updateStrategy:
    type: RollingUpdate
    rollingUpdate:
      # Two agents cannot share a state folder, so the old one stops first.
      maxSurge: 0
      maxUnavailable: 1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: trail-agent
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      tolerations:
        - operator: Exists
      securityContext:
        # The node's logs belong to root. It needs no capability to read them.
        runAsUser: 0
        runAsGroup: 0
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: trail-agent
          image: trailkeep:latest
          imagePullPolicy: IfNotPresent
          command: [trail-agent, --config, /etc/trail/trail-agent.yaml]
          env:
            # The pod's name changes with each rollout. The node's does not.
            - name: TRAIL_SOURCE
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
          ports:
            - name: metrics
              containerPort: 9180
          # It fails while the store takes nothing. A restart would not mend that, so there is no liveness probe.
          readinessProbe:
            httpGet:
              path: /healthz
              port: metrics
          volumeMounts:
            - name: logs
              mountPath: /var/log
              readOnly: true
            - name: state
              mountPath: /var/lib/trail-agent
            - name: config
              mountPath: /etc/trail
              readOnly: true
            - name: key
              mountPath: /run/secrets/trail
              readOnly: true
          resources:
            requests:
              cpu: 50m
              memory: 64Mi
            limits:
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
      volumes:
        - name: logs
          hostPath:
            path: /var/log
            type: Directory
        # On the node, like the logs, so that it outlives the pod. The path is not that of the .deb's agent.
        - name: state
          hostPath:
            path: /var/lib/trail-agent-daemonset
            type: DirectoryOrCreate
        - name: config
          configMap:
            name: trail-agent
        - name: key
          secret:
            secretName: trail-agent
            defaultMode: 0400
            items:
              - key: key
                path: key
