// Feeds the executable's two parsers. Each input follows its 32-bit length, and gets a line of JSON.
#include "../../cmd/trill-cni/relay.c"

#include "../../cmd/trill-cni/json.c"

#include <stdint.h>

int main(void) {
    for (uint32_t length; fread(&length, sizeof length, 1, stdin) == 1;) {
        // Allocated to the byte, so that the sanitizer sees any step outside.
        char *input = malloc(length), *value = malloc(SOCKET_PATH_SIZE);
        if (length >= sizeof response || fread(input, 1, length, stdin) != length)
            return 1;
        enum json_lookup lookup = json_top_level_string(input, length, "socket", value, SOCKET_PATH_SIZE);
        if (lookup == JSON_FOUND)
            json_print_string(value);
        else
            fputs(lookup == JSON_ABSENT ? "null" : "false", stdout);

        struct reply reply;
        memcpy(response, input, length);
        if (parse(length, &reply) == 0 &&
            (reply.length > length || reply.body + reply.length != response + length))
            abort();
        puts("");
        fflush(stdout);
        free(input);
        free(value);
    }
    return 0;
}
