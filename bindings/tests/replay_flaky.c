/* Replays one flaky parity case through the C API. */

#include <inttypes.h>
#include <math.h>

#include "replay.h"

#define DRAWS 61

static double draws[2 * DRAWS];

static rpa_flaky_options read_options(size_t *jobs) {
    rpa_flaky_options options = {.size = sizeof options};
    char strategy[16];
    uint32_t measures;
    int fields = scanf("%15s %lf %u %u %u %zu", strategy, &options.confidence, &measures,
                       &options.max_skips, &options.max_runs, jobs);
    require(fields == 6, "no settings");
    options.strategy = NAMED(strategy, "weighted", RPA_STRATEGY_WEIGHTED)
                       NAMED(strategy, "even", RPA_STRATEGY_EVEN) UNKNOWN;
    options.values = measures ? LIMIT : 0;
    for (size_t index = 0; index < 2 * DRAWS; index++) {
        require(scanf("%lf", &draws[index]) == 1, "no draw");
    }
    return options;
}

static uint64_t bits(double value) {
    uint64_t word;
    memcpy(&word, &value, sizeof word);
    return isnan(value) ? 0 : word;
}

static void show_pair(const char *label, uint64_t first, uint64_t second) {
    printf("%s %" PRIu64 " %" PRIu64 "\n", label, first, second);
}

static void show_finding(rpa_flaky *search, rpa_flaky_step step) {
    const char *statuses[] = {[RPA_STATUS_FOUND] = "found",
                              [RPA_STATUS_AMBIGUOUS] = "ambiguous",
                              [RPA_STATUS_NO_CULPRIT] = "no-culprit",
                              [RPA_STATUS_NEVER_FAILED] = "never-failed",
                              [RPA_STATUS_UNDECIDED] = "undecided"};
    show(statuses[step.status], (uint32_t[]){step.culprit, step.likeliest, step.runs_left}, 3);
    show_pair("sure", bits(step.confidence), bits(step.no_culprit_probability));
    show_pair("counts", step.runs_before, step.failures_before);
    show_pair("level", bits(step.level_before), bits(step.spread_before));
    show_pair("counts", step.runs_after, step.failures_after);
    show_pair("level", bits(step.level_after), bits(step.spread_after));

    rpa_commit suspects[5];
    size_t count;
    check(rpa_flaky_likeliest(search, suspects, 5, &count));
    for (size_t index = 0; index < count; index++) {
        double probability;
        check(rpa_flaky_probability(search, suspects[index], &probability));
        show_pair("suspect", suspects[index], bits(probability));
    }
}

static rpa_error record(rpa_flaky *search, rpa_commit commit, size_t run, int measures) {
    rpa_verdict verdict = commits[commit].verdict;
    double draw = draws[(verdict == RPA_GOOD ? 0 : DRAWS) + run % DRAWS];
    if (verdict == RPA_SKIP) {
        return rpa_flaky_record(search, commit, verdict);
    }
    return measures ? rpa_flaky_record_value(search, commit, draw)
                    : rpa_flaky_record(search, commit, draw != 0 ? RPA_GOOD : RPA_BAD);
}

int main(void) {
    size_t jobs, added;
    rpa_flaky_options options = read_options(&jobs);
    rpa_graph graph = read_commits();
    size_t size = rpa_flaky_size(graph.commits, graph.edges, options.values);
    rpa_flaky *search = malloc(size);
    check(rpa_flaky_start(search, size, &graph, graph.commits - 1, &options, NULL));
    for (rpa_commit commit = 0; commit < graph.commits; commit++) {
        check(rpa_flaky_set_weight(search, commit, commits[commit].weight));
        check(NAMED(commits[commit].role, "good", rpa_flaky_add_good(search, commit)) RPA_OK);
    }
    for (size_t run = 0;; run++) {
        rpa_flaky_step step = {.size = sizeof step};
        check(rpa_flaky_next_step(search, &step));
        show_finding(search, step);
        if (step.query == RPA_NO_COMMIT) {
            break;
        }
        show("query", &step.query, 1);
        check(rpa_flaky_queries(search, running, running_count, running + running_count,
                                jobs - running_count, &added));
        show("running", running, running_count += added);
        check(record(search, running[0], run, options.values > 0));
        memmove(running, running + 1, --running_count * sizeof *running);
    }
    free(search);
    return EXIT_SUCCESS;
}
