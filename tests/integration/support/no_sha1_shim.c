// Makes OpenSSL refuse to verify SHA-1 signatures, as the crypto policies of Fedora and RHEL do. Digests and
// HMACs go on working there too.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <openssl/evp.h>

int EVP_PKEY_CTX_set_signature_md(EVP_PKEY_CTX* context, const EVP_MD* digest) {
    if (digest != NULL && EVP_MD_is_a(digest, "SHA1")) return 0;
    int (*real)(EVP_PKEY_CTX*, const EVP_MD*) = dlsym(RTLD_NEXT, __func__);
    return real(context, digest);
}

int EVP_VerifyFinal(EVP_MD_CTX* context, const unsigned char* signature, unsigned size, EVP_PKEY* key) {
    if (EVP_MD_is_a(EVP_MD_CTX_get0_md(context), "SHA1")) return -1;
    int (*real)(EVP_MD_CTX*, const unsigned char*, unsigned, EVP_PKEY*) = dlsym(RTLD_NEXT, __func__);
    return real(context, signature, size, key);
}
