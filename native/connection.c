// One end of one DTLS association.
#include <stdlib.h>

#include "dtls.h"

static const napi_type_tag CONNECTION = {0x7363616d70692d64, 0x746c732d636f6e6e};

// Outlives its SSL, so that a use after `free` is an exception.
typedef struct {
  SSL *ssl;
} Connection;

static void finalize_connection(napi_env env, void *data, void *hint) {
  SSL_free(((Connection *)data)->ssl);
  free(data);
}

static SSL *to_ssl(napi_env env, napi_value value) {
  Connection *connection = unwrap(env, value, &CONNECTION);
  if (!connection) return NULL;
  if (connection->ssl && !SSL_get_app_data(connection->ssl)) return connection->ssl;
  fail(env, connection->ssl ? "The connection is in use" : "The connection has been freed");
  return NULL;
}

// The arguments are the connection, the outbox, the bytes and the hooks.
static bool begin(Call *call, napi_env env, napi_callback_info info) {
  ARGUMENTS(4);
  SSL *ssl = to_ssl(env, args[0]);
  if (!ssl) return false;
  *call = (Call){env, ssl, args[1], args[3], to_bytes(env, args[2])};
  ERR_clear_error();
  if (SSL_is_init_finished(ssl) && !SSL_alloc_buffers(ssl)) {
    fail(env, take_openssl_error());
    return false;
  }
  SSL_set_app_data(ssl, call);
  return true;
}

// SSL_MODE_RELEASE_BUFFERS does not cover DTLS, and the two buffers are half of a session.
static napi_value end(Call *call, napi_value result) {
  SSL_set_app_data(call->ssl, NULL);
  if (SSL_is_init_finished(call->ssl)) SSL_free_buffers(call->ssl);
  ERR_clear_error();
  return result;
}

static napi_value fault_of(Call *call, int result) {
  int error = SSL_get_error(call->ssl, result);
  if (error == SSL_ERROR_NONE || error == SSL_ERROR_WANT_READ) return NULL;
  return from_text(call->env, error == SSL_ERROR_ZERO_RETURN ? "closed" : take_openssl_error());
}

static bool resume(SSL *ssl, Bytes der) {
  if (der.length == 0) return true;
  const unsigned char *cursor = der.data;
  SSL_SESSION *session = d2i_SSL_SESSION(NULL, &cursor, (long)der.length);
  bool ok = session && SSL_set_session(ssl, session);
  SSL_SESSION_free(session);
  return ok;
}

FUNCTION(open_connection) {
  ARGUMENTS(3);
  SSL_CTX *ctx = to_context(env, args[0]);
  if (!ctx) return NULL;
  SSL *ssl = SSL_new(ctx);
  Connection *connection = malloc(sizeof *connection);
  if (!ssl || !connection || !set_connection_callbacks(ssl) ||
      !SSL_set_mtu(ssl, (long)to_number(env, args[1])) || !resume(ssl, to_bytes(env, args[2]))) {
    SSL_free(ssl);
    free(connection);
    return fail(env, take_openssl_error());
  }
  if (SSL_is_server(ssl)) SSL_set_accept_state(ssl);
  else SSL_set_connect_state(ssl);
  connection->ssl = ssl;
  return wrap(env, connection, finalize_connection, &CONNECTION);
}

FUNCTION(free_connection) {
  ARGUMENTS(1);
  SSL *ssl = to_ssl(env, args[0]);
  if (!ssl) return NULL;
  ((Connection *)unwrap(env, args[0], &CONNECTION))->ssl = NULL;
  SSL_free(ssl);
  return NULL;
}

// DTLSv1_listen is the one way to begin at the second ClientHello.
FUNCTION(accept_hello) {
  Call call;
  if (!begin(&call, env, info)) return NULL;
  BIO_ADDR *unused = BIO_ADDR_new();
  bool accepted = unused && DTLSv1_listen(call.ssl, unused) > 0;
  BIO_ADDR_free(unused);
  return end(&call, accepted ? NULL : from_text(env, take_openssl_error()));
}

FUNCTION(read_record) {
  Call call;
  if (!begin(&call, env, info)) return NULL;
  unsigned char plain[SSL3_RT_MAX_PLAIN_LENGTH];
  int length = SSL_read(call.ssl, plain, sizeof plain);
  return end(&call, length > 0 ? from_bytes(env, plain, length) : fault_of(&call, length));
}

FUNCTION(write_record) {
  Call call;
  if (!begin(&call, env, info)) return NULL;
  Bytes plain = call.input;
  call.input.length = 0;
  if (plain.length == 0) return end(&call, NULL);
  return end(&call, fault_of(&call, SSL_write(call.ssl, plain.data, (int)plain.length)));
}

FUNCTION(shut_down) {
  Call call;
  if (!begin(&call, env, info)) return NULL;
  if (SSL_is_init_finished(call.ssl)) SSL_shutdown(call.ssl);
  return end(&call, NULL);
}

FUNCTION(get_stage) {
  ARGUMENTS(1);
  SSL *ssl = to_ssl(env, args[0]);
  if (!ssl) return NULL;
  if (SSL_is_init_finished(ssl)) return from_text(env, "done");
  OSSL_HANDSHAKE_STATE state = SSL_get_state(ssl);
  bool has_changed = state == TLS_ST_SR_CHANGE || state == TLS_ST_CR_CHANGE;
  return from_text(env, has_changed ? "awaitingFinished" : "negotiating");
}

FUNCTION(get_terms) {
  ARGUMENTS(1);
  SSL *ssl = to_ssl(env, args[0]);
  SSL_SESSION *session = ssl ? SSL_get_session(ssl) : NULL;
  if (!session) return NULL;
  unsigned int id_length;
  const unsigned char *id = SSL_SESSION_get_id(session, &id_length);
  napi_value terms = NULL;
  napi_create_object(env, &terms);
#define SET(name, value) napi_set_named_property(env, terms, name, value)
  SET("cipher", from_text(env, SSL_CIPHER_get_name(SSL_SESSION_get0_cipher(session))));
  SET("isResumed", from_bool(env, SSL_session_reused(ssl)));
  SET("fragmentCode", from_number(env, SSL_SESSION_get_max_fragment_length(session)));
  SET("sessionId", from_bytes(env, id, id_length));
  return terms;
}

FUNCTION(export_session) {
  ARGUMENTS(1);
  SSL *ssl = to_ssl(env, args[0]);
  SSL_SESSION *session = ssl ? SSL_get_session(ssl) : NULL;
  if (!session) return NULL;
  unsigned char *der = NULL;
  int length = i2d_SSL_SESSION(session, &der);
  return from_der(env, der, length);
}
