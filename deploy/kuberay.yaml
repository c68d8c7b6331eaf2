# Needs the KubeRay operator, 1.1 or later. Build the Dockerfile, push it where your cluster can
# pull it, and put its name in place of limen:0.3.0. Then:
#   kubectl create secret generic limen \
#     --from-literal=token="$(openssl rand -hex 32)" --from-literal=ray-token="$(openssl rand -hex 32)"
#   kubectl create configmap limen-simulators --from-file=deploy/simulators
#   kubectl apply -f deploy/kuberay.yaml
#   kubectl port-forward service/limen-coordinator 8000
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: limen
  annotations:
    # `limen node` runs `ray start` in a way that contacts nobody outside the cluster.
    ray.io/overwrite-container-cmd: "true"
spec:
  enableInTreeAutoscaling: true
  autoscalerOptions:
    # While the coordinator is away, Ray takes pods for idle that hold runs or unread results.
    # They stay for this long, where the default is a minute.
    idleTimeoutSeconds: 3600
    env:
      - name: RAY_AUTH_MODE
        value: token
      - name: RAY_AUTH_TOKEN
        valueFrom: {secretKeyRef: {name: limen, key: ray-token}}
      - name: RAY_USAGE_STATS_ENABLED
        value: "0"
  headGroupSpec:
    rayStartParams: {num-cpus: "0"}
    template:
      spec:
        enableServiceLinks: false
        securityContext: {runAsNonRoot: true}
        containers:
          - name: head
            image: limen:0.3.0
            command: [limen, node, --head, --workers, "0", --ray-address, "$(POD_IP):6379"]
            env:
              - name: POD_IP
                valueFrom: {fieldRef: {fieldPath: status.podIP}}
              - name: RAY_AUTH_TOKEN
                valueFrom: {secretKeyRef: {name: limen, key: ray-token}}
            ports:
              - {name: gcs-server, containerPort: 6379}
            resources:
              limits: {cpu: "1", memory: 3Gi}
            # KubeRay's own probes ask Ray's dashboard, which is not installed.
            readinessProbe:
              tcpSocket: {port: 6379}
            livenessProbe:
              tcpSocket: {port: 6379}
              initialDelaySeconds: 60
  workerGroupSpecs:
    - groupName: simulators
      replicas: 2
      minReplicas: 0
      maxReplicas: 100
      rayStartParams: {}
      template:
        spec:
          enableServiceLinks: false
          automountServiceAccountToken: false
          terminationGracePeriodSeconds: 45
          securityContext: {runAsNonRoot: true}
          containers:
            - name: worker
              image: limen:0.3.0
              command: [limen, node, --workers, "4", --ray-address, "limen-head-svc:6379"]
              env:
                - name: RAY_AUTH_TOKEN
                  valueFrom: {secretKeyRef: {name: limen, key: ray-token}}
              resources:
                limits: {cpu: "4", memory: 8Gi}
              readinessProbe:
                exec: {command: [sh, -c, "grep -qsx raylet /proc/[0-9]*/comm"]}
              livenessProbe:
                exec: {command: [sh, -c, "grep -qsx raylet /proc/[0-9]*/comm"]}
                initialDelaySeconds: 60
                failureThreshold: 30
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: limen-coordinator
spec:
  replicas: 1
  # SQLite's volume serves one pod at a time. With LIMEN_DATABASE, several replicas may run.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: limen-coordinator}
  template:
    metadata:
      labels: {app: limen-coordinator}
    spec:
      # A service's name would come back as LIMEN_* variables.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 45
      securityContext: {runAsNonRoot: true, fsGroup: 1000}
      containers:
        - name: coordinator
          image: limen:0.3.0
          command: [limen, serve, --host, 0.0.0.0, --simulators, /simulators, --ray-address, "limen-head-svc:6379"]
          env:
            - name: LIMEN_TOKEN
              valueFrom: {secretKeyRef: {name: limen, key: token}}
            - name: RAY_AUTH_TOKEN
              valueFrom: {secretKeyRef: {name: limen, key: ray-token}}
          ports:
            - {name: http, containerPort: 8000}
          resources:
            limits: {cpu: "2", memory: 4Gi}
          readinessProbe:
            httpGet: {path: /healthz, port: http}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: simulators, mountPath: /simulators, readOnly: true}
            - {name: shared-memory, mountPath: /dev/shm}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: limen-data}
        - name: simulators
          # Executable, for a command such as ./run.sh.
          configMap: {name: limen-simulators, defaultMode: 493}
        - name: shared-memory
          emptyDir: {medium: Memory, sizeLimit: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: limen-coordinator
spec:
  selector: {app: limen-coordinator}
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: limen-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
