/* What the replay programs share. cases.py describes the input and the output. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rpa.h"

#define LIMIT 4096
#define NAMED(word, name, value) strcmp(word, name) == 0 ? value:
#define UNKNOWN 99

static uint32_t offsets[LIMIT];
static rpa_commit parents[LIMIT], running[LIMIT];
static size_t running_count;
static struct {
    rpa_verdict verdict;
    char role[16];
    float weight;
} commits[LIMIT];

static void require(int condition, const char *complaint) {
    if (!condition) {
        fprintf(stderr, "replay: %s\n", complaint);
        exit(EXIT_FAILURE);
    }
}

static void check(rpa_error error) {
    require(error == RPA_OK, rpa_error_message(error));
}

static void show(const char *label, const uint32_t *numbers, size_t count) {
    fputs(label, stdout);
    for (size_t index = 0; index < count; index++) {
        printf(" %u", numbers[index]);
    }
    putchar('\n');
}

static rpa_graph read_commits(void) {
    rpa_graph graph = {.size = sizeof graph, .offsets = offsets, .parents = parents};
    char verdict[16];
    uint32_t id = 0, parent_count;
    while (scanf("%15s %15s %f %u", verdict, commits[id].role, &commits[id].weight,
                 &parent_count) == 4) {
        require(id + 2 < LIMIT && graph.edges + parent_count < LIMIT, "the case is too large");
        commits[id].verdict = NAMED(verdict, "good", RPA_GOOD) NAMED(verdict, "bad", RPA_BAD) RPA_SKIP;
        while (parent_count--) {
            require(scanf("%u", &parents[graph.edges++]) == 1, "no parent");
        }
        offsets[++id] = (uint32_t)graph.edges;
    }
    graph.commits = id;
    return graph;
}
