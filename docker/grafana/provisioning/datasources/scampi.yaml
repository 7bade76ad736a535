# Grafana fills in the variables from its own environment.
apiVersion: 1

datasources:
  - name: Scampi
    uid: scampi
    type: yesoreyeram-infinity-datasource
    access: proxy
    # Infinity puts this before the URL of each query, so the token goes nowhere else.
    url: ${SCAMPI_URL}/quantumleap/grafana/
    jsonData:
      auth_method: bearerToken
      httpHeaderName1: Fiware-Service
    secureJsonData:
      bearerToken: ${SCAMPI_TOKEN}
      httpHeaderValue1: ${SCAMPI_SERVICE}
