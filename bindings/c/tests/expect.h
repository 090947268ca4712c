/* What the tests share: a check that counts its failures, and four commits in a line. */

#include <stdio.h>

#include "rpa.h"

#define EXPECT(actual, expected) expect((actual), (expected), #actual, __LINE__)

static const uint32_t chain_offsets[] = {0, 0, 1, 2, 3};
static const rpa_commit chain_parents[] = {0, 1, 2};
static const rpa_graph chain = {sizeof chain, 4, 3, chain_offsets, chain_parents};

static int failures;

static void expect(size_t actual, size_t expected, const char *text, int line) {
    if (actual != expected) {
        fprintf(stderr, "line %d: %s is %zu, not %zu\n", line, text, actual, expected);
        failures++;
    }
}
