/* Replays one parity case through the C API. */

#include "replay.h"

static uint32_t records, turn, commit_count;

static rpa_options read_options(size_t *jobs) {
    rpa_options options = {.size = sizeof options};
    char strategy[16], propagation[16];
    int fields = scanf("%15s %15s %u %u %zu %u", strategy, propagation, &options.max_skips,
                       &options.confirm_marks, jobs, &records);
    require(fields == 6, "no settings");
    options.strategy = NAMED(strategy, "weighted", RPA_STRATEGY_WEIGHTED)
                       NAMED(strategy, "latest", RPA_STRATEGY_LATEST)
                       NAMED(strategy, "even", RPA_STRATEGY_EVEN)
                       NAMED(strategy, "multiplying", RPA_STRATEGY_MULTIPLYING)
                       NAMED(strategy, "binary", RPA_STRATEGY_BINARY)
                       NAMED(strategy, "linear", RPA_STRATEGY_LINEAR) UNKNOWN;
    options.propagation = NAMED(propagation, "default", RPA_PROPAGATION_DEFAULT)
                          NAMED(propagation, "off", RPA_PROPAGATION_OFF)
                          NAMED(propagation, "checked", RPA_PROPAGATION_CHECKED)
                          NAMED(propagation, "blind", RPA_PROPAGATION_BLIND) UNKNOWN;
    return options;
}

static void introduce(rpa_search *search, rpa_commit commit) {
    const char *role = commits[commit].role;
    check(rpa_search_set_weight(search, commit, commits[commit].weight));
    check(NAMED(role, "tip", rpa_search_add_tip(search, commit))
          NAMED(role, "candidate", rpa_search_add_candidate(search, commit))
          NAMED(role, "mark", rpa_search_mark(search, commit, commits[commit].verdict)) RPA_OK);
}

static void show_suspects(rpa_search *search) {
    rpa_commit suspects[LIMIT];
    size_t total;
    check(rpa_search_suspects(search, suspects, LIMIT, &total));
    show("suspects", suspects, total);
}

static void refill(rpa_search *search, size_t jobs) {
    size_t kept = 0, added;
    for (size_t index = 0; index < running_count; index++) {
        uint32_t needed;
        check(rpa_search_needs(search, running[index], &needed));
        if (needed) {
            running[kept++] = running[index];
        }
    }
    check(rpa_search_queries(search, running, kept, running + kept, jobs - kept, &added));
    running_count = kept + added;
    show("running", running, running_count);
}

static void query(rpa_search *search, rpa_commit commit, size_t jobs) {
    rpa_progress now = {.size = sizeof now};
    check(rpa_search_progress(search, &now));
    show("query", (uint32_t[]){commit, now.tip, now.tips_left, now.suspects, now.tests_left}, 5);
    show_suspects(search);
    if (records && ++turn % 3 == 0) {
        rpa_commit unasked = 7 * turn % commit_count;
        check(rpa_search_record(search, unasked, commits[unasked].verdict));
        return;
    }
    if (jobs == 1) {
        running[running_count++] = commit;
    } else {
        refill(search, jobs);
    }
    check((records ? rpa_search_record : rpa_search_answer)(search, running[0],
                                                            commits[running[0]].verdict));
    memmove(running, running + 1, --running_count * sizeof *running);
}

static void finding(rpa_search *search, rpa_step step) {
    const char *statuses[] = {[RPA_STATUS_FOUND] = "found",
                              [RPA_STATUS_ROOT] = "root",
                              [RPA_STATUS_AMBIGUOUS] = "ambiguous"};
    uint32_t numbers[] = {step.commit,     step.bad,          step.good,
                          step.is_culprit, step.is_inherited, step.distance};
    show(statuses[step.status], numbers, 6);
    if (step.status == RPA_STATUS_AMBIGUOUS) {
        show_suspects(search);
    }
}

int main(void) {
    size_t jobs;
    rpa_options options = read_options(&jobs);
    rpa_graph graph = read_commits();
    commit_count = graph.commits;
    size_t size = rpa_search_size(graph.commits, graph.edges);
    rpa_search *search = malloc(size);
    check(rpa_search_start(search, size, &graph, &options, NULL));
    for (rpa_commit commit = 0; commit < graph.commits; commit++) {
        introduce(search, commit);
    }
    rpa_step step = {.size = sizeof step};
    do {
        check(rpa_search_next_step(search, &step));
        if (step.kind == RPA_STEP_QUERY) {
            query(search, step.commit, jobs);
        } else if (step.kind == RPA_STEP_FINDING) {
            finding(search, step);
        }
    } while (step.kind != RPA_STEP_DONE);
    free(search);
    return EXIT_SUCCESS;
}
