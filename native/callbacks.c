// OpenSSL's callbacks, each passed on to the outbox or the hooks of the call under way.
#include <uv.h>

#include "dtls.h"

// 112 bits. The context's own level is 0, for the sake of CCM-8.
#define CHAIN_SECURITY_LEVEL 2

static napi_value ask(Call *call, const char *hook) {
  return invoke(call->env, call->hooks, hook, 0, NULL);
}

static napi_value ask_about(Call *call, const char *hook, const void *data, size_t length) {
  napi_value bytes = from_bytes(call->env, data, length);
  return invoke(call->env, call->hooks, hook, 1, &bytes);
}

static Call *call_of_bio(BIO *bio) { return SSL_get_app_data((SSL *)BIO_get_data(bio)); }

// Unlike BIO_s_mem, this BIO owns no buffer, and keeps the bounds of a datagram.
static int bio_read(BIO *bio, char *into, int room) {
  Call *call = call_of_bio(bio);
  BIO_clear_retry_flags(bio);
  if (!call || call->input.length == 0) {
    BIO_set_retry_read(bio);
    return -1;
  }
  int length = call->input.length < (size_t)room ? (int)call->input.length : room;
  memcpy(into, call->input.data, length);
  call->input.length = 0;
  return length;
}

static int bio_write(BIO *bio, const char *data, int length) {
  Call *call = call_of_bio(bio);
  if (call) {
    napi_value bytes = from_bytes(call->env, data, length);
    invoke(call->env, call->outbox, "onOutput", 1, &bytes);
  }
  return length;
}

static long bio_control(BIO *bio, int command, long number, void *pointer) {
  return command == BIO_CTRL_FLUSH;
}

static BIO_METHOD *bio_method;

static void create_bio_method(void) {
  bio_method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "datagram in memory");
  if (!bio_method) return;
  BIO_meth_set_read(bio_method, bio_read);
  BIO_meth_set_write(bio_method, bio_write);
  BIO_meth_set_ctrl(bio_method, bio_control);
}

static unsigned int on_timer(SSL *ssl, unsigned int previous_us) {
  Call *call = SSL_get_app_data(ssl);
  napi_value is_repeat = from_bool(call->env, previous_us != 0);
  double wait_us = to_number(call->env, invoke(call->env, call->outbox, "onTimer", 1, &is_repeat));
  return wait_us >= 1 && wait_us < UINT_MAX ? (unsigned int)wait_us : UINT_MAX;
}

// The PSK callback gets the identity only up to its first NUL; the message has all of it.
static void on_message(int is_sent, int version, int type, const void *data, size_t length,
                       SSL *ssl, void *unused) {
  if (!is_sent && type == SSL3_RT_HANDSHAKE && length > 0 &&
      *(const unsigned char *)data == SSL3_MT_CLIENT_KEY_EXCHANGE) {
    ask_about(SSL_get_app_data(ssl), "onKeyExchange", data, length);
  }
}

static unsigned int on_server_psk(SSL *ssl, const char *identity, unsigned char *into,
                                  unsigned int room) {
  Call *call = SSL_get_app_data(ssl);
  Bytes key = to_bytes(call->env, ask(call, "presharedKey"));
  if (key.length == 0 || key.length > room) return 0;
  memcpy(into, key.data, key.length);
  return (unsigned int)key.length;
}

static unsigned int on_client_psk(SSL *ssl, const char *hint, char *identity,
                                  unsigned int identity_room, unsigned char *into,
                                  unsigned int room) {
  Call *call = SSL_get_app_data(ssl);
  if (!to_text(call->env, ask(call, "pskIdentity"), identity, identity_room)) return 0;
  return on_server_psk(ssl, identity, into, room);
}

static bool accepts_certificate(Call *call, X509_STORE_CTX *store) {
  X509_VERIFY_PARAM *param = X509_STORE_CTX_get0_param(store);
  X509_VERIFY_PARAM_set_time(param, (time_t)(to_number(call->env, ask(call, "now")) / 1000));
  X509_VERIFY_PARAM_set_flags(param, X509_V_FLAG_PARTIAL_CHAIN);
  X509_VERIFY_PARAM_set_auth_level(param, CHAIN_SECURITY_LEVEL);
  ERR_set_mark();
  bool is_trusted = X509_verify_cert(store) > 0;
  ERR_pop_to_mark();

  unsigned char *der = NULL;
  int length = i2d_X509(X509_STORE_CTX_get0_cert(store), &der);
  const char *fault = X509_verify_cert_error_string(X509_STORE_CTX_get_error(store));
  napi_value args[] = {from_der(call->env, der, length), from_text(call->env, fault)};
  return to_bool(call->env,
                 invoke(call->env, call->hooks, "acceptsCertificate", is_trusted ? 1 : 2, args));
}

static bool accepts_peer(Call *call, X509_STORE_CTX *store) {
#if HAS_RAW_PUBLIC_KEYS
  EVP_PKEY *key = X509_STORE_CTX_get0_rpk(store);
  if (key) {
    unsigned char *der = NULL;
    int length = i2d_PUBKEY(key, &der);
    napi_value bytes = from_der(call->env, der, length);
    return to_bool(call->env, invoke(call->env, call->hooks, "acceptsPublicKey", 1, &bytes));
  }
#endif
  return accepts_certificate(call, store);
}

static int on_verify(X509_STORE_CTX *store, void *unused) {
  SSL *ssl = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
  bool accepted = accepts_peer(SSL_get_app_data(ssl), store);
  // The error picks the alert.
  if (accepted) {
    X509_STORE_CTX_set_error(store, X509_V_OK);
  } else if (X509_STORE_CTX_get_error(store) == X509_V_OK) {
    X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED);
  }
  return accepted;
}

static int on_new_ticket(SSL *ssl, void *unused) {
  Call *call = SSL_get_app_data(ssl);
  Bytes note = to_bytes(call->env, ask(call, "ticketNote"));
  return note.length > 0 &&
         SSL_SESSION_set1_ticket_appdata(SSL_get_session(ssl), note.data, note.length);
}

static SSL_TICKET_RETURN on_ticket(SSL *ssl, SSL_SESSION *session, const unsigned char *key_name,
                                   size_t key_name_length, SSL_TICKET_STATUS status, void *unused) {
  Call *call = SSL_get_app_data(ssl);
  void *note;
  size_t length;
  bool accepted = (status == SSL_TICKET_SUCCESS || status == SSL_TICKET_SUCCESS_RENEW) &&
                  SSL_SESSION_get0_ticket_appdata(session, &note, &length) && length > 0 &&
                  to_bool(call->env, ask_about(call, "acceptsTicket", note, length));
  return accepted ? SSL_TICKET_RETURN_USE : SSL_TICKET_RETURN_IGNORE_RENEW;
}

static SSL_SESSION *on_session_id(SSL *ssl, const unsigned char *id, int length, int *copy) {
  Call *call = SSL_get_app_data(ssl);
  Bytes der = to_bytes(call->env, ask_about(call, "cachedSession", id, length));
  const unsigned char *cursor = der.data;
  *copy = 0;
  return der.length > 0 ? d2i_SSL_SESSION(NULL, &cursor, (long)der.length) : NULL;
}

#if HAS_RAW_PUBLIC_KEYS
static int on_hello(SSL *ssl, int *alert, void *unused) {
  Call *call = SSL_get_app_data(ssl);
  const unsigned int extensions[] = {TLSEXT_TYPE_client_cert_type, TLSEXT_TYPE_server_cert_type};
  napi_value args[2];
  for (int i = 0; i < 2; i++) {
    const unsigned char *data;
    size_t length;
    if (!SSL_client_hello_get0_ext(ssl, extensions[i], &data, &length)) {
      return SSL_CLIENT_HELLO_SUCCESS;
    }
    args[i] = from_bytes(call->env, data, length);
  }
  Bytes types = to_bytes(call->env, invoke(call->env, call->hooks, "ownCertificateTypes", 2, args));
  return types.length == 0 || SSL_set1_server_cert_type(ssl, types.data, types.length);
}
#endif

// A connection is opened only for a ClientHello whose cookie has been checked.
static int on_cookie(SSL *ssl, const unsigned char *cookie, unsigned int length) { return 1; }

void set_context_callbacks(SSL_CTX *ctx, bool is_server) {
  SSL_CTX_set_cert_verify_callback(ctx, on_verify, NULL);
  if (!is_server) {
    SSL_CTX_set_psk_client_callback(ctx, on_client_psk);
    return;
  }
  SSL_CTX_set_msg_callback(ctx, on_message);
  SSL_CTX_set_psk_server_callback(ctx, on_server_psk);
  SSL_CTX_set_session_ticket_cb(ctx, on_new_ticket, on_ticket, NULL);
  SSL_CTX_sess_set_get_cb(ctx, on_session_id);
  SSL_CTX_set_cookie_verify_cb(ctx, on_cookie);
#if HAS_RAW_PUBLIC_KEYS
  SSL_CTX_set_client_hello_cb(ctx, on_hello, NULL);
#endif
}

bool set_connection_callbacks(SSL *ssl) {
  static uv_once_t once = UV_ONCE_INIT;
  uv_once(&once, create_bio_method);
  BIO *bio = bio_method ? BIO_new(bio_method) : NULL;
  if (!bio) return false;
  BIO_set_data(bio, ssl);
  BIO_set_init(bio, 1);
  SSL_set_bio(ssl, bio, bio);
  DTLS_set_timer_cb(ssl, on_timer);
  return true;
}
