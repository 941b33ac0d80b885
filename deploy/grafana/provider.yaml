apiVersion: 1
providers:
  - {name: drlqr, type: file, options: {path: /etc/drlqr}}
