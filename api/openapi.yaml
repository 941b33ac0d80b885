openapi: 3.0.3
info:
  title: drlqr
  version: "1"
paths: {}
