// Between JavaScript's values and C's.
#include "dtls.h"

Bytes to_bytes(napi_env env, napi_value value) {
  Bytes bytes = {NULL, 0};
  bool is_buffer = false;
  napi_is_buffer(env, value, &is_buffer);
  if (is_buffer) napi_get_buffer_info(env, value, (void **)&bytes.data, &bytes.length);
  return bytes;
}

double to_number(napi_env env, napi_value value) {
  double number = 0;
  napi_get_value_double(env, value, &number);
  return number;
}

bool to_bool(napi_env env, napi_value value) {
  bool flag = false;
  napi_get_value_bool(env, value, &flag);
  return flag;
}

// False where the text does not fit.
bool to_text(napi_env env, napi_value value, char *text, size_t size) {
  size_t length;
  return napi_get_value_string_utf8(env, value, NULL, 0, &length) == napi_ok && length < size &&
         napi_get_value_string_utf8(env, value, text, size, NULL) == napi_ok;
}

napi_value from_bytes(napi_env env, const void *data, size_t length) {
  napi_value value = NULL;
  napi_create_buffer_copy(env, length, data, NULL, &value);
  return value;
}

napi_value from_number(napi_env env, double number) {
  napi_value value = NULL;
  napi_create_double(env, number, &value);
  return value;
}

napi_value from_bool(napi_env env, bool flag) {
  napi_value value = NULL;
  napi_get_boolean(env, flag, &value);
  return value;
}

napi_value from_text(napi_env env, const char *text) {
  napi_value value = NULL;
  napi_create_string_utf8(env, text, NAPI_AUTO_LENGTH, &value);
  return value;
}

// Takes over what an i2d function has allocated.
napi_value from_der(napi_env env, unsigned char *der, int length) {
  if (length <= 0) return NULL;
  napi_value value = from_bytes(env, der, length);
  OPENSSL_clear_free(der, length);
  return value;
}

napi_value property(napi_env env, napi_value object, const char *name) {
  napi_value value = NULL;
  napi_get_named_property(env, object, name, &value);
  return value;
}

// NULL where there is no such method, or it throws. The exception stays pending, so that no later
// method runs and the caller in JavaScript gets it.
napi_value invoke(napi_env env, napi_value object, const char *method, size_t count,
                  const napi_value *args) {
  napi_valuetype type = napi_undefined;
  napi_typeof(env, object, &type);
  if (type != napi_object) return NULL;
  napi_value function = property(env, object, method);
  if (napi_typeof(env, function, &type) != napi_ok || type != napi_function) return NULL;
  for (size_t i = 0; i < count; i++) {
    if (!args[i]) return NULL;
  }
  napi_value result;
  return napi_call_function(env, object, function, count, args, &result) == napi_ok ? result : NULL;
}

napi_value wrap(napi_env env, void *data, napi_finalize finalize, const napi_type_tag *tag) {
  napi_value value;
  if (napi_create_object(env, &value) != napi_ok ||
      napi_wrap(env, value, data, finalize, NULL, NULL) != napi_ok) {
    finalize(env, data, NULL);
    return fail(env, "Out of memory");
  }
  napi_type_tag_object(env, value, tag);
  return value;
}

void *unwrap(napi_env env, napi_value value, const napi_type_tag *tag) {
  void *data = NULL;
  bool matches = false;
  if (napi_unwrap(env, value, &data) == napi_ok) {
    napi_check_object_type_tag(env, value, tag, &matches);
  }
  if (matches) return data;
  fail(env, "Not a handle of the right kind");
  return NULL;
}

// Empties the queue too, which Node's own crypto shares.
const char *take_openssl_error(void) {
  const char *reason = ERR_reason_error_string(ERR_peek_last_error());
  ERR_clear_error();
  return reason ? reason : "internal error";
}

napi_value fail(napi_env env, const char *message) {
  napi_throw_error(env, NULL, message);
  return NULL;
}
