// DTLS on the OpenSSL inside Node. No socket, timer or decision lives here: records go in and out
// as buffers, and each question of OpenSSL's is put to JavaScript. server/coap/dtls/addon.ts
// describes the functions.
#ifndef SCAMPI_DTLS_H
#define SCAMPI_DTLS_H

#include <node_api.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdbool.h>
#include <string.h>

#ifdef TLSEXT_cert_type_rpk
#define HAS_RAW_PUBLIC_KEYS true
#else
#define HAS_RAW_PUBLIC_KEYS false
#endif

typedef struct {
  unsigned char *data;
  size_t length;
} Bytes;

// One call from JavaScript into a connection. It is the SSL's app data while it lasts.
typedef struct {
  napi_env env;
  SSL *ssl;
  napi_value outbox;
  napi_value hooks;
  Bytes input;
} Call;

#define FUNCTION(name) napi_value name(napi_env env, napi_callback_info info)

// Declares `args`. Those that the caller left out are undefined.
#define ARGUMENTS(count) \
  napi_value args[count]; \
  napi_get_cb_info(env, info, &(size_t){count}, args, NULL, NULL)

// values.c. A value of the wrong type, or NULL, reads as empty, zero or false.
Bytes to_bytes(napi_env env, napi_value value);
double to_number(napi_env env, napi_value value);
bool to_bool(napi_env env, napi_value value);
bool to_text(napi_env env, napi_value value, char *text, size_t size);
napi_value from_bytes(napi_env env, const void *data, size_t length);
napi_value from_number(napi_env env, double number);
napi_value from_bool(napi_env env, bool flag);
napi_value from_text(napi_env env, const char *text);
napi_value from_der(napi_env env, unsigned char *der, int length);
napi_value property(napi_env env, napi_value object, const char *name);
napi_value invoke(napi_env env, napi_value object, const char *method, size_t count,
                  const napi_value *args);
napi_value wrap(napi_env env, void *data, napi_finalize finalize, const napi_type_tag *tag);
void *unwrap(napi_env env, napi_value value, const napi_type_tag *tag);
const char *take_openssl_error(void);
napi_value fail(napi_env env, const char *message);

// callbacks.c
void set_context_callbacks(SSL_CTX *ctx, bool is_server);
bool set_connection_callbacks(SSL *ssl);

// context.c
FUNCTION(create_context);
SSL_CTX *to_context(napi_env env, napi_value value);

// connection.c
FUNCTION(open_connection);
FUNCTION(free_connection);
FUNCTION(accept_hello);
FUNCTION(read_record);
FUNCTION(write_record);
FUNCTION(shut_down);
FUNCTION(get_stage);
FUNCTION(get_terms);
FUNCTION(export_session);

#endif
