/* Preloaded into a party in place of DNS. No name resolves until the file $RESOLVER_GATE
 * exists; after that every name is ::1 and then 127.0.0.1. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <netdb.h>
#include <stdlib.h>
#include <unistd.h>

typedef int look_up(const char *, const char *, const struct addrinfo *, struct addrinfo **);

int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
                struct addrinfo **found) {
    look_up *real = (look_up *)dlsym(RTLD_NEXT, "getaddrinfo");
    (void)name;
    if (access(getenv("RESOLVER_GATE"), F_OK) != 0) return EAI_NONAME;
    int error = real("::1", service, hints, found);
    return error ? error : real("127.0.0.1", service, hints, &(*found)->ai_next);
}
