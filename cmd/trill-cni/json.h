// Just enough JSON to find the agent and to word an error. The agent does the real parsing.
#pragma once

#include <stddef.h>

enum json_lookup { JSON_FOUND, JSON_ABSENT, JSON_UNUSABLE };

// Copies a string member of the outermost object. It is unusable if it is no string or does not fit.
enum json_lookup json_top_level_string(const char *json, size_t length, const char *key, char *value,
                                       size_t size);

// Prints text as a JSON string, quotes included.
void json_print_string(const char *text);
