// One exchange with the agent. dataplane/cni/relay.ts describes the format.
#pragma once

#include <stddef.h>

// RELAY_BODY_LIMIT in the agent.
#define BODY_LIMIT (4 << 20)
#define SOCKET_PATH_SIZE 108

struct reply {
    int status;
    const char *body;
    size_t length;
};

// From then on, every call below fails with ETIMEDOUT.
void set_deadline(int seconds);

// Reads to the end of the file. Returns the length, or -1 and errno: EMSGSIZE if it fills the buffer.
long read_all(int fd, char *buffer, size_t size);

// Sends the environment and the configuration. Returns 0, or an errno: E2BIG if they pass BODY_LIMIT.
int relay(const char *socket_path, const char *config, size_t length, struct reply *reply);
