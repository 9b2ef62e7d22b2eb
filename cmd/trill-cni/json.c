#include "json.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct cursor {
    const char *at, *end;
};

static void skip_space(struct cursor *in) {
    while (in->at < in->end && isspace((unsigned char)*in->at))
        in->at++;
}

static bool take(struct cursor *in, char wanted) {
    skip_space(in);
    if (in->at == in->end || *in->at != wanted)
        return false;
    in->at++;
    return true;
}

// Reads what follows a backslash. Gives 0 for anything but printable ASCII.
static char read_escape(struct cursor *in) {
    char kind = in->at < in->end ? *in->at++ : 0;
    if (kind == '"' || kind == '\\' || kind == '/')
        return kind;
    if (kind != 'u')
        return 0;
    char digits[5] = {0};
    for (int i = 0; i < 4 && in->at < in->end && isxdigit((unsigned char)*in->at); i++)
        digits[i] = *in->at++;
    long code = strtol(digits, NULL, 16);
    return code >= ' ' && code <= '~' ? (char)code : 0;
}

// Reads past the closing quote, and says whether the whole string was copied.
static bool read_string(struct cursor *in, char *text, size_t size) {
    size_t used = 0;
    bool whole = true;
    while (in->at < in->end) {
        char c = *in->at++;
        if (c == '"') {
            text[used] = 0;
            return whole;
        }
        if (c == '\\')
            c = read_escape(in);
        if (c && used + 1 < size)
            text[used++] = c;
        else
            whole = false;
    }
    return false;
}

enum json_lookup json_top_level_string(const char *json, size_t length, const char *key, char *value,
                                       size_t size) {
    struct cursor in = {json, json + length};
    long depth = 0;
    while (in.at < in.end) {
        char c = *in.at++;
        depth += (c == '{' || c == '[') - (c == '}' || c == ']');
        char name[32];
        if (c != '"' || !read_string(&in, name, sizeof name))
            continue;
        if (depth == 1 && strcmp(name, key) == 0 && take(&in, ':'))
            return take(&in, '"') && read_string(&in, value, size) ? JSON_FOUND : JSON_UNUSABLE;
    }
    return JSON_ABSENT;
}

void json_print_string(const char *text) {
    putchar('"');
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c < ' ' || *c == '"' || *c == '\\')
            printf("\\u%04x", *c);
        else
            putchar(*c);
    }
    putchar('"');
}
