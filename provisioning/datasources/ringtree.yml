apiVersion: 1
datasources:
  - name: Ringtree
    uid: ringtree
    type: simpod-json-datasource
    access: proxy
    url: http://ringtree:8082
    jsonData:
      defaultEditorMode: builder
      httpHeaderName1: Authorization
    secureJsonData:
      # Ringtree's image writes this file at its first start. The token can only read.
      httpHeaderValue1: 'Bearer $__file{/run/ringtree/token}'
