// What the connections of one server or client share.
#include <openssl/pem.h>

#include "dtls.h"

static const napi_type_tag CONTEXT = {0x7363616d70692d64, 0x746c732d63747874};

static bool use_certificate(SSL_CTX *ctx, X509 *certificate) {
  return SSL_CTX_get0_certificate(ctx) ? SSL_CTX_add1_chain_cert(ctx, certificate)
                                       : SSL_CTX_use_certificate(ctx, certificate);
}

static bool trust_certificate(SSL_CTX *ctx, X509 *certificate) {
  return X509_STORE_add_cert(SSL_CTX_get_cert_store(ctx), certificate);
}

static bool each_certificate(SSL_CTX *ctx, Bytes pem, bool (*use)(SSL_CTX *, X509 *)) {
  if (pem.length == 0) return true;
  BIO *bio = BIO_new_mem_buf(pem.data, (int)pem.length);
  bool ok = bio != NULL;
  for (X509 *next; ok && (next = PEM_read_bio_X509(bio, NULL, NULL, "")); X509_free(next)) {
    ok = use(ctx, next);
  }
  BIO_free(bio);
  return ok && ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
}

static bool use_key(SSL_CTX *ctx, Bytes pem) {
  if (pem.length == 0) return true;
  BIO *bio = BIO_new_mem_buf(pem.data, (int)pem.length);
  // With a passphrase given, OpenSSL does not ask the terminal for one.
  EVP_PKEY *key = bio ? PEM_read_bio_PrivateKey(bio, NULL, NULL, "") : NULL;
  bool ok = key && SSL_CTX_use_PrivateKey(ctx, key) && SSL_CTX_check_private_key(ctx);
  EVP_PKEY_free(key);
  BIO_free(bio);
  return ok;
}

static bool use_certificate_types(SSL_CTX *ctx, Bytes types) {
  if (types.length == 0) return true;
#if HAS_RAW_PUBLIC_KEYS
  return SSL_CTX_set1_client_cert_type(ctx, types.data, types.length) &&
         SSL_CTX_set1_server_cert_type(ctx, types.data, types.length);
#else
  return false;
#endif
}

static bool configure(napi_env env, SSL_CTX *ctx, napi_value options) {
#define BYTES(name) to_bytes(env, property(env, options, name))
#define NUMBER(name) to_number(env, property(env, options, name))
#define TEXT_OF(name) to_text(env, property(env, options, name), text, sizeof text)
  char text[2048];
  Bytes ticket_keys = BYTES("ticketKeys");

  // Under encrypt-then-MAC one forged record ends a session; without it the record is dropped.
  SSL_CTX_set_options(ctx, SSL_OP_NO_ENCRYPT_THEN_MAC | SSL_OP_NO_RENEGOTIATION |
                               SSL_OP_NO_QUERY_MTU | SSL_OP_NO_COMPRESSION |
                               SSL_OP_CIPHER_SERVER_PREFERENCE);
  if (ticket_keys.length == 0 && !to_bool(env, property(env, options, "asksForTickets"))) {
    SSL_CTX_set_options(ctx, SSL_OP_NO_TICKET);
  }
  SSL_CTX_set_mode(ctx, SSL_MODE_NO_AUTO_CHAIN);
  SSL_CTX_set_verify(ctx, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
  SSL_CTX_set_session_cache_mode(
      ctx, SSL_SESS_CACHE_SERVER | SSL_SESS_CACHE_NO_INTERNAL | SSL_SESS_CACHE_NO_AUTO_CLEAR);
  SSL_CTX_set_timeout(ctx, (long)NUMBER("resumableSeconds"));
  SSL_CTX_set_max_cert_list(ctx, (long)NUMBER("maxChainBytes"));

  return SSL_CTX_set_min_proto_version(ctx, DTLS1_2_VERSION) &&
         SSL_CTX_set_max_proto_version(ctx, DTLS1_2_VERSION) &&
         SSL_CTX_set_session_id_context(ctx, (const unsigned char *)"scampi", 6) &&
         TEXT_OF("ciphers") && SSL_CTX_set_cipher_list(ctx, text) &&
         TEXT_OF("groups") && SSL_CTX_set1_groups_list(ctx, text) &&
         TEXT_OF("signatures") && SSL_CTX_set1_sigalgs_list(ctx, text) &&
         (ticket_keys.length == 0 ||
          SSL_CTX_set_tlsext_ticket_keys(ctx, ticket_keys.data, (long)ticket_keys.length)) &&
         use_certificate_types(ctx, BYTES("certificateTypes")) &&
         each_certificate(ctx, BYTES("certPem"), use_certificate) &&
         each_certificate(ctx, BYTES("trustedPem"), trust_certificate) &&
         use_key(ctx, BYTES("keyPem"));
}

static void finalize_context(napi_env env, void *ctx, void *hint) { SSL_CTX_free(ctx); }

FUNCTION(create_context) {
  ARGUMENTS(1);
  ERR_clear_error();
  bool is_server = to_bool(env, property(env, args[0], "isServer"));
  SSL_CTX *ctx = SSL_CTX_new(is_server ? DTLS_server_method() : DTLS_client_method());
  if (!ctx || !configure(env, ctx, args[0])) {
    SSL_CTX_free(ctx);
    return fail(env, take_openssl_error());
  }
  ERR_clear_error();
  set_context_callbacks(ctx, is_server);
  return wrap(env, ctx, finalize_context, &CONTEXT);
}

SSL_CTX *to_context(napi_env env, napi_value value) { return unwrap(env, value, &CONTEXT); }
