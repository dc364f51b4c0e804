apiVersion: 1
datasources:
  # The same data by way of Grafana's built-in type, which its own alert rules can use.
  - name: Ringtree (Graphite)
    uid: ringtree-graphite
    type: graphite
    access: proxy
    url: http://ringtree:8082/graphite
    jsonData:
      graphiteVersion: '1.1'
      httpHeaderName1: Authorization
    secureJsonData:
      # Ringtree's image writes this file at its first start. The token can only read.
      httpHeaderValue1: 'Bearer $__file{/run/ringtree/token}'
