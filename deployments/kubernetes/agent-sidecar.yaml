# An application that writes audit events to a file, with the agent beside it. Needs Kubernetes 1.29.
# The log and the agent's state share one volume that outlives the pod, and the pod keeps its name,
# so a pod that is replaced goes on where the last one stopped.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: shop
spec:
  serviceName: shop
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: shop
  template:
    metadata:
      labels:
        app.kubernetes.io/name: shop
    spec:
      automountServiceAccountToken: false
      # The application stops first. The rest of this time is the agent's, to send the last events.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      initContainers:
        # restartPolicy makes it a sidecar: it starts before the application and stops after it.
        - name: trail-agent
          restartPolicy: Always
          image: trailkeep:latest
          imagePullPolicy: IfNotPresent
          command: [trail-agent, /var/log/audit/*.log]
          env:
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef:
                  fieldPath: metadata.namespace
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: TRAIL_SOURCE
              value: $(POD_NAME).$(POD_NAMESPACE)
            - name: TRAIL_URL
              value: http://trail-gateway.trail.svc:8080
            - name: TRAIL_STATE_DIR
              value: /var/lib/trail-agent
            - name: TRAIL_API_KEY_FILE
              value: /run/secrets/trail/key
          volumeMounts:
            - name: audit
              subPath: logs
              mountPath: /var/log/audit
              readOnly: true
            - name: audit
              subPath: agent-state
              mountPath: /var/lib/trail-agent
            - name: key
              mountPath: /run/secrets/trail
              readOnly: true
          resources:
            requests:
              cpu: 20m
              memory: 64Mi
            limits:
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
      containers:
        # Put your application here. It has to rotate its own log.
        - name: shop
          image: alpine:3.22
          command:
            - sh
            - -c
            - |
              trap exit TERM
              while :; do
                echo "{\"event_name\":\"Order Create\",\"event_time\":\"`date -u +%FT%TZ`\",\"project_id\":\"shop\"}" >>/var/log/audit/shop.log
                sleep 10 & wait
              done
          volumeMounts:
            - name: audit
              subPath: logs
              mountPath: /var/log/audit
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
      volumes:
        - name: key
          secret:
            secretName: trail-agent
            defaultMode: 0440
            items:
              - key: key
                path: key
  volumeClaimTemplates:
    - metadata:
        name: audit
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 1Gi
