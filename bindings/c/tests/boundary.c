/* What the library refuses, and how it treats the structs of other versions. Uses no heap. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "expect.h"
#include "rpa.h"

/* The layouts that released programs were compiled against. Fields may only follow these. */
_Static_assert(offsetof(rpa_graph, parents) == 8 + 2 * sizeof(void *), "rpa_graph");
_Static_assert(offsetof(rpa_options, confirm_marks) == 16, "rpa_options");
_Static_assert(offsetof(rpa_step, distance) == 32, "rpa_step");
_Static_assert(offsetof(rpa_progress, tests_left) == 16, "rpa_progress");

static _Alignas(RPA_ALIGNMENT) unsigned char memory[2048], other_memory[2048];
static rpa_search *const search = (rpa_search *)memory;

static rpa_error start(const rpa_graph *graph, const rpa_options *options, rpa_commit *fault) {
    return rpa_search_start(search, sizeof memory, graph, options, fault);
}

static void start_chain(void) {
    EXPECT(start(&chain, NULL, NULL), RPA_OK);
    EXPECT(rpa_search_add_tip(search, 3), RPA_OK);
    EXPECT(rpa_search_mark(search, 0, RPA_GOOD), RPA_OK);
}

static void expect_chain_to_finish(void) {
    rpa_step step = {.size = sizeof step};
    while (rpa_search_next_step(search, &step) == RPA_OK && step.kind == RPA_STEP_QUERY) {
        EXPECT(rpa_search_answer(search, step.commit, step.commit < 2 ? RPA_GOOD : RPA_BAD), RPA_OK);
    }
    EXPECT(step.kind, RPA_STEP_FINDING);
    EXPECT(step.bad, 2);
}

static void expect_every_call_refused(rpa_search *refused, rpa_error error) {
    rpa_step step = {.size = sizeof step};
    rpa_progress progress = {.size = sizeof progress};
    uint32_t word;
    size_t count;
    EXPECT(rpa_search_add_tip(refused, 0), error);
    EXPECT(rpa_search_add_candidate(refused, 0), error);
    EXPECT(rpa_search_mark(refused, 0, RPA_GOOD), error);
    EXPECT(rpa_search_set_weight(refused, 0, 1), error);
    EXPECT(rpa_search_next_step(refused, &step), error);
    EXPECT(rpa_search_answer(refused, 0, RPA_GOOD), error);
    EXPECT(rpa_search_record(refused, 0, RPA_GOOD), error);
    EXPECT(rpa_search_queries(refused, NULL, 0, &word, 1, &count), error);
    EXPECT(rpa_search_needs(refused, 0, &word), error);
    EXPECT(rpa_search_progress(refused, &progress), error);
    EXPECT(rpa_search_suspects(refused, &word, 1, &count), error);
}

static void unusable_memory_is_refused(void) {
    rpa_search *misaligned = (rpa_search *)(memory + 4);
    EXPECT(rpa_search_start(NULL, sizeof memory, &chain, NULL, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_search_start(misaligned, 2000, &chain, NULL, NULL), RPA_ERROR_MISALIGNED);
    expect_every_call_refused(NULL, RPA_ERROR_NULL);
    expect_every_call_refused(misaligned, RPA_ERROR_MISALIGNED);
    expect_every_call_refused((rpa_search *)other_memory, RPA_ERROR_NOT_STARTED);

    start_chain();
    memcpy(other_memory, memory, sizeof memory);
    expect_every_call_refused((rpa_search *)other_memory, RPA_ERROR_NOT_STARTED);
    EXPECT(start(NULL, NULL, NULL), RPA_ERROR_NULL);
    expect_every_call_refused(search, RPA_ERROR_NOT_STARTED);
}

static void the_stated_size_is_needed_and_enough(void) {
    size_t needed = rpa_search_size(chain.commits, chain.edges);
    EXPECT(needed <= 1024 + 64 * chain.commits + 8 * chain.edges, 1);
    EXPECT(rpa_search_size(1, SIZE_MAX / 2), SIZE_MAX);
    memset(memory, 0xAB, sizeof memory);
    for (size_t size = 0; size < needed; size++) {
        EXPECT(rpa_search_start(search, size, &chain, NULL, NULL), RPA_ERROR_SHORT_BUFFER);
        EXPECT(memory[size], 0xAB);
    }
    EXPECT(rpa_search_start(search, needed, &chain, NULL, NULL), RPA_OK);
    EXPECT(rpa_search_add_tip(search, 3), RPA_OK);
    expect_chain_to_finish();
    for (size_t index = needed; index < sizeof memory; index++) {
        EXPECT(memory[index], 0xAB);
    }
}

static void expect_fault(rpa_graph graph, rpa_error error, rpa_commit commit) {
    rpa_commit fault = 77;
    EXPECT(start(&graph, NULL, &fault), error);
    EXPECT(fault, commit);
}

static void a_broken_graph_is_refused_and_the_commit_named(void) {
    const uint32_t size = sizeof chain, *offsets = chain_offsets, falling[] = {0, 0, 2, 1, 3};
    const rpa_commit *parents = chain_parents, unknown[] = {0, 9, 2}, loop[] = {0, 1, 3};
    expect_fault(chain, RPA_OK, RPA_NO_COMMIT);
    expect_fault((rpa_graph){size, 4, 3, falling, parents}, RPA_ERROR_OFFSETS, 2);
    expect_fault((rpa_graph){size, 4, 2, offsets, parents}, RPA_ERROR_OFFSETS, 3);
    expect_fault((rpa_graph){size, 4, 3, offsets, unknown}, RPA_ERROR_UNKNOWN_COMMIT, 2);
    expect_fault((rpa_graph){size, 4, 3, offsets, loop}, RPA_ERROR_CYCLE, 3);
    expect_fault((rpa_graph){size, 4, 3, NULL, parents}, RPA_ERROR_NULL, RPA_NO_COMMIT);
    expect_fault((rpa_graph){size, 4, 3, offsets, NULL}, RPA_ERROR_NULL, RPA_NO_COMMIT);
    expect_fault((rpa_graph){0, 4, 3, offsets, parents}, RPA_ERROR_SIZE, RPA_NO_COMMIT);
    expect_fault((rpa_graph){size, UINT32_MAX, 3, offsets, parents}, RPA_ERROR_GRAPH_TOO_LARGE,
                 RPA_NO_COMMIT);
}

static void unknown_options_are_refused(void) {
    const uint32_t size = sizeof(rpa_options);
    EXPECT(start(&chain, &(rpa_options){.size = 0}, NULL), RPA_ERROR_SIZE);
    EXPECT(start(&chain, &(rpa_options){.size = size, .strategy = 99}, NULL),
           RPA_ERROR_UNKNOWN_OPTION);
    EXPECT(start(&chain, &(rpa_options){.size = size, .propagation = 99}, NULL),
           RPA_ERROR_UNKNOWN_OPTION);
}

static void a_refused_call_leaves_the_search_usable(void) {
    rpa_commit commits[2];
    size_t count;
    start_chain();
    EXPECT(rpa_search_add_tip(search, 4), RPA_ERROR_UNKNOWN_COMMIT);
    EXPECT(rpa_search_mark(search, 3, RPA_GOOD), RPA_ERROR_CONTRADICTION);
    EXPECT(rpa_search_mark(search, 1, 0), RPA_ERROR_UNKNOWN_VERDICT);
    EXPECT(rpa_search_answer(search, 1, 1), RPA_ERROR_UNKNOWN_VERDICT);
    EXPECT(rpa_search_answer(search, 1, RPA_BAD), RPA_ERROR_UNEXPECTED_ANSWER);
    EXPECT(rpa_search_record(search, 1, 1), RPA_ERROR_UNKNOWN_VERDICT);
    EXPECT(rpa_search_record(search, 4, RPA_BAD), RPA_ERROR_UNKNOWN_COMMIT);
    EXPECT(rpa_search_record(search, 3, RPA_GOOD), RPA_ERROR_CONTRADICTION);
    EXPECT(rpa_search_set_weight(search, 1, NAN), RPA_ERROR_INVALID_WEIGHT);
    EXPECT(rpa_search_next_step(search, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_search_next_step(search, &(rpa_step){.size = 4}), RPA_ERROR_SIZE);
    EXPECT(rpa_search_next_step(search, &(rpa_step){.size = UINT32_MAX}), RPA_ERROR_SIZE);
    EXPECT(rpa_search_progress(search, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_search_needs(search, 1, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_search_queries(search, NULL, 1, commits, 2, &count), RPA_ERROR_NULL);
    EXPECT(rpa_search_queries(search, NULL, 0, NULL, 2, &count), RPA_ERROR_NULL);
    EXPECT(rpa_search_queries(search, NULL, 0, commits, 2, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_search_queries(search, NULL, 0, commits, SIZE_MAX, &count), RPA_ERROR_SIZE);
    EXPECT(rpa_search_suspects(search, commits, 2, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_search_suspects(search, (rpa_commit *)(other_memory + 1), 2, &count),
           RPA_ERROR_MISALIGNED);
    expect_chain_to_finish();
}

static void short_lists_are_not_overrun(void) {
    rpa_step step = {.size = sizeof step};
    rpa_commit commits[3] = {77, 77, 77};
    size_t count;
    start_chain();
    EXPECT(rpa_search_next_step(search, &step), RPA_OK);
    EXPECT(rpa_search_queries(search, NULL, 0, commits, 1, &count), RPA_OK);
    EXPECT(count, 1);
    EXPECT(commits[1], 77);
    EXPECT(rpa_search_suspects(search, NULL, 0, &count), RPA_OK);
    EXPECT(count, 3);
    EXPECT(rpa_search_suspects(search, commits, 2, &count), RPA_OK);
    EXPECT(count, 3);
    EXPECT(commits[0], 3);
    EXPECT(commits[1], 2);
    EXPECT(commits[2], 77);
}

static void a_newer_program_works_unless_it_sets_a_newer_option(void) {
    struct { rpa_options known; uint32_t newer; } options = {{.size = sizeof options}, 1};
    EXPECT(start(&chain, &options.known, NULL), RPA_ERROR_UNKNOWN_OPTION);
    options.newer = 0;
    EXPECT(start(&chain, &options.known, NULL), RPA_OK);

    struct { rpa_step known; uint32_t newer; } step = {{.size = sizeof step}, 77};
    start_chain();
    EXPECT(rpa_search_next_step(search, &step.known), RPA_OK);
    EXPECT(step.known.kind, RPA_STEP_QUERY);
    EXPECT(step.known.size, sizeof step);
    EXPECT(step.newer, 0);
}

static void every_code_has_its_own_message(void) {
    for (rpa_error error = RPA_OK; error <= RPA_ERROR_TOO_MANY_VALUES; error++) {
        for (rpa_error other = -1; other < error; other++) {
            EXPECT(strcmp(rpa_error_message(error), rpa_error_message(other)) != 0, 1);
        }
    }
}

int main(void) {
    unusable_memory_is_refused();
    the_stated_size_is_needed_and_enough();
    a_broken_graph_is_refused_and_the_commit_named();
    unknown_options_are_refused();
    a_refused_call_leaves_the_search_usable();
    short_lists_are_not_overrun();
    a_newer_program_works_unless_it_sets_a_newer_option();
    every_code_has_its_own_message();
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
