#include "dtls.h"

#define METHOD(name, function) {name, NULL, function, NULL, NULL, NULL, napi_enumerable, NULL}
#define VALUE(name, value) {name, NULL, NULL, NULL, NULL, value, napi_enumerable, NULL}

NAPI_MODULE_INIT() {
  const napi_property_descriptor properties[] = {
      VALUE("opensslVersion", from_text(env, OPENSSL_VERSION_STR)),
      VALUE("hasRawPublicKeys", from_bool(env, HAS_RAW_PUBLIC_KEYS)),
      METHOD("createContext", create_context),
      METHOD("open", open_connection),
      METHOD("free", free_connection),
      METHOD("accept", accept_hello),
      METHOD("read", read_record),
      METHOD("write", write_record),
      METHOD("shutDown", shut_down),
      METHOD("stage", get_stage),
      METHOD("terms", get_terms),
      METHOD("exportSession", export_session),
  };
  napi_define_properties(env, exports, sizeof properties / sizeof *properties, properties);
  return exports;
}
