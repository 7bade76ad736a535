{
  "targets": [
    {
      "target_name": "dtls",
      "sources": ["addon.c", "callbacks.c", "connection.c", "context.c", "values.c"],
      "defines": ["NAPI_VERSION=8"],
      "cflags": ["-fvisibility=hidden", "-Werror=implicit-function-declaration"]
    }
  ]
}
