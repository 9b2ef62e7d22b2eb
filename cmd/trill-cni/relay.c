#define _GNU_SOURCE
#include "relay.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

static const char FORMAT[] = "trill-cni-relay 1";

// Pages that are never touched cost nothing.
static char request[BODY_LIMIT];
static char response[2 * BODY_LIMIT];

static void interrupt(int signal) {
    (void)signal;
}

void set_deadline(int seconds) {
    // Without SA_RESTART the signal fails a blocked call. It repeats, in case the first lands between two.
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = interrupt}, NULL);
    sigset_t alarm_only;
    sigemptyset(&alarm_only);
    sigaddset(&alarm_only, SIGALRM);
    sigprocmask(SIG_UNBLOCK, &alarm_only, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_sec = seconds, .it_interval.tv_usec = 50000},
              NULL);
}

static int failure(void) {
    return errno == EINTR ? ETIMEDOUT : errno;
}

long read_all(int fd, char *buffer, size_t size) {
    for (size_t used = 0; used < size;) {
        ssize_t got = read(fd, buffer + used, size - used);
        if (got == 0)
            return used;
        if (got < 0) {
            errno = failure();
            return -1;
        }
        used += got;
    }
    errno = EMSGSIZE;
    return -1;
}

static int send_all(int fd, const char *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t sent = send(fd, bytes + done, length - done, MSG_NOSIGNAL);
        if (sent < 0)
            return -1;
        done += sent;
    }
    return 0;
}

// Goes on counting past the end of the buffer, so that one test at the end is enough.
static size_t append(size_t used, const char *bytes, size_t length) {
    if (used + length <= sizeof request)
        memcpy(request + used, bytes, length);
    return used + length;
}

static size_t compose(const char *config, size_t length) {
    size_t used = append(0, FORMAT, sizeof FORMAT);
    for (char **variable = environ; *variable; variable++)
        if (**variable)
            used = append(used, *variable, strlen(*variable) + 1);
    return append(append(used, "", 1), config, length);
}

static int parse(size_t length, struct reply *reply) {
    response[length] = 0;
    const char *blank_line = strstr(response, "\r\n\r\n");
    if (!blank_line)
        return ECONNRESET;
    if (sscanf(response, "HTTP/1.%*1d %3d", &reply->status) != 1)
        return EPROTO;
    reply->body = blank_line + 4;
    reply->length = response + length - reply->body;
    return 0;
}

int relay(const char *socket_path, const char *config, size_t length, struct reply *reply) {
    size_t body_length = compose(config, length);
    if (body_length > sizeof request)
        return E2BIG;
    // HTTP/1.0, so that the answer is never chunked and ends when the connection does.
    char head[128];
    int head_length =
        snprintf(head, sizeof head, "POST /v1/cni HTTP/1.0\r\nContent-Length: %zu\r\n\r\n", body_length);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", socket_path);

    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) < 0 ||
        send_all(fd, head, head_length) < 0 || send_all(fd, request, body_length) < 0)
        return failure();
    long received = read_all(fd, response, sizeof response);
    return received < 0 ? errno : parse(received, reply);
}
