// The CNI executable. It passes each call to the node's agent, which does the work.
#include "json.h"
#include "relay.h"

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DEFAULT_SOCKET "/run/trill/agent.sock"
#define SUPPORTED_VERSIONS "[\"0.3.1\",\"0.4.0\",\"1.0.0\",\"1.1.0\"]"

// CNI 1.1 §5, "Error".
enum code {
    SUCCESS = 0,
    INVALID_ENVIRONMENT = 4,
    IO_FAILURE = 5,
    UNDECODABLE = 6,
    INVALID_CONFIG = 7,
    TRY_AGAIN_LATER = 11,
    LIMITED_CONNECTIVITY = 51,
};

static const struct verb {
    const char *name;
    int timeout_seconds;
    enum code without_agent;
} VERBS[] = {
    {"ADD", 100, TRY_AGAIN_LATER},
    // The agent collects what is left when it returns. Some runtimes never retry a failed DEL.
    {"DEL", 60, SUCCESS},
    {"CHECK", 60, TRY_AGAIN_LATER},
    {"GC", 100, TRY_AGAIN_LATER},
    // The kernel goes on forwarding, but neighbours stop routing to a silent RBridge. containerd sets no
    // timeout.
    {"STATUS", 5, LIMITED_CONNECTIVITY},
    {"VERSION", 5, SUCCESS},
};

static char config[BODY_LIMIT];
static size_t config_length;

static void print_version_member(void) {
    char version[32];
    bool named =
        json_top_level_string(config, config_length, "cniVersion", version, sizeof version) == JSON_FOUND;
    fputs("{\"cniVersion\":", stdout);
    json_print_string(named ? version : "1.1.0");
}

static _Noreturn void finish(int status) {
    exit(fflush(stdout) == 0 && !ferror(stdout) ? status : 1);
}

// With SUCCESS the message is only a remark on standard error.
__attribute__((format(printf, 2, 3))) static _Noreturn void give_up(enum code code, const char *format, ...) {
    char message[768];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (code == SUCCESS) {
        fprintf(stderr, "trill-cni: %s\n", message);
        finish(0);
    }
    print_version_member();
    printf(",\"code\":%d,\"msg\":", code);
    json_print_string(message);
    puts("}");
    finish(1);
}

static const struct verb *find_verb(void) {
    const char *name = getenv("CNI_COMMAND");
    if (!name || !*name)
        give_up(INVALID_ENVIRONMENT,
                "CNI_COMMAND is not set: trill-cni is a CNI plugin, for a container runtime to run");
    for (size_t i = 0; i < sizeof VERBS / sizeof *VERBS; i++)
        if (strcmp(name, VERBS[i].name) == 0)
            return &VERBS[i];
    give_up(INVALID_ENVIRONMENT, "CNI_COMMAND \"%.64s\" must be ADD, DEL, CHECK, STATUS, GC or VERSION",
            name);
}

static const char *find_socket(void) {
    static char configured[SOCKET_PATH_SIZE];
    enum json_lookup lookup =
        json_top_level_string(config, config_length, "socket", configured, sizeof configured);
    if (lookup == JSON_UNUSABLE)
        give_up(INVALID_CONFIG, "network configuration: socket: must be a path of under %d bytes",
                SOCKET_PATH_SIZE);
    if (lookup == JSON_FOUND && *configured)
        return configured;
    const char *inherited = getenv("TRILL_SOCKET");
    if (inherited && strlen(inherited) >= SOCKET_PATH_SIZE)
        give_up(INVALID_ENVIRONMENT, "TRILL_SOCKET must be a path of under %d bytes", SOCKET_PATH_SIZE);
    return inherited && *inherited ? inherited : DEFAULT_SOCKET;
}

static _Noreturn void refuse_size(void) {
    give_up(INVALID_CONFIG, "the network configuration and the environment exceed %d MiB", BODY_LIMIT >> 20);
}

// An agent that dies while it answers leaves a reply without its last newline.
static bool is_whole(const struct verb *verb, const struct reply *reply) {
    if (reply->length > 0)
        return reply->body[reply->length - 1] == '\n';
    return reply->status == 200 && strcmp(verb->name, "ADD") != 0;
}

int main(void) {
    const struct verb *verb = find_verb();
    set_deadline(verb->timeout_seconds);
    long length = read_all(STDIN_FILENO, config, sizeof config);
    if (length < 0 && errno == EMSGSIZE)
        refuse_size();
    if (length < 0)
        give_up(IO_FAILURE, "cannot read the network configuration from standard input: %s", strerror(errno));
    config_length = length;

    if (strcmp(verb->name, "VERSION") == 0) {
        print_version_member();
        puts(",\"supportedVersions\":" SUPPORTED_VERSIONS "}");
        finish(0);
    }

    // JSON has no NUL. In UTF-16 the socket's name would go unseen, and the agent would seem to be down.
    if (memchr(config, 0, config_length))
        give_up(UNDECODABLE, "the network configuration is in UTF-16, or is not text: save it as UTF-8");
    const char *path = find_socket();
    struct reply reply;
    int error = relay(path, config, config_length, &reply);
    if (error == E2BIG)
        refuse_size();
    if (error == EACCES)
        give_up(IO_FAILURE, "cannot open %s: %s: run the plugin as root", path, strerror(error));
    if (error)
        give_up(verb->without_agent, "no answer from the trill agent at %s: %s: check that it is running",
                path, strerror(error));
    if (reply.status != 200 && reply.status != 422)
        give_up(verb->without_agent, "the trill agent at %s answered HTTP %d: %.400s", path, reply.status,
                reply.body);
    if (!is_whole(verb, &reply))
        give_up(verb->without_agent, "the trill agent at %s stopped in the middle of its answer", path);
    fwrite(reply.body, 1, reply.length, stdout);
    finish(reply.status == 200 ? 0 : 1);
}
