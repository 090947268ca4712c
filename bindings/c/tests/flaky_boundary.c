/* What a flaky search refuses, and that it stays within the caller's memory. Uses no heap. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "expect.h"
#include "rpa.h"

#define OPTIONS(...) &(rpa_flaky_options){.size = sizeof(rpa_flaky_options), __VA_ARGS__}

/* The layouts that released programs were compiled against. Fields may only follow these. */
_Static_assert(offsetof(rpa_flaky_options, reserved) == 28, "rpa_flaky_options");
_Static_assert(offsetof(rpa_flaky_step, spread_after) == 80, "rpa_flaky_step");

static _Alignas(RPA_ALIGNMENT) unsigned char memory[16384], other_memory[sizeof memory];
static rpa_flaky *const search = (rpa_flaky *)memory;

static rpa_error start(const rpa_flaky_options *options) {
    return rpa_flaky_start(search, sizeof memory, &chain, 3, options, NULL);
}

static void expect_chain_to_finish(int is_measuring) {
    rpa_flaky_step step = {.size = sizeof step};
    while (rpa_flaky_next_step(search, &step) == RPA_OK && step.query != RPA_NO_COMMIT) {
        int is_good = step.query < 2;
        EXPECT(is_measuring ? rpa_flaky_record_value(search, step.query, is_good ? 10 : 20)
                            : rpa_flaky_record(search, step.query, is_good ? RPA_GOOD : RPA_BAD),
               RPA_OK);
    }
    EXPECT(step.status, RPA_STATUS_FOUND);
    EXPECT(step.culprit, 2);
    EXPECT(step.failures_after, is_measuring ? 0 : step.runs_after);
    EXPECT(is_measuring ? step.level_after == 20 : isnan(step.level_after) != 0, 1);
}

static void expect_every_call_refused(rpa_flaky *refused, rpa_error error) {
    rpa_flaky_step step = {.size = sizeof step};
    rpa_commit commit;
    size_t count;
    double probability;
    EXPECT(rpa_flaky_add_good(refused, 0), error);
    EXPECT(rpa_flaky_set_weight(refused, 0, 1), error);
    EXPECT(rpa_flaky_next_step(refused, &step), error);
    EXPECT(rpa_flaky_record(refused, 0, RPA_GOOD), error);
    EXPECT(rpa_flaky_record_value(refused, 0, 1), error);
    EXPECT(rpa_flaky_queries(refused, NULL, 0, &commit, 1, &count), error);
    EXPECT(rpa_flaky_likeliest(refused, &commit, 1, &count), error);
    EXPECT(rpa_flaky_probability(refused, 0, &probability), error);
}

static void unusable_memory_is_refused(void) {
    rpa_flaky *misaligned = (rpa_flaky *)(memory + 4);
    EXPECT(rpa_flaky_start(NULL, sizeof memory, &chain, 3, NULL, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_flaky_start(misaligned, 2000, &chain, 3, NULL, NULL), RPA_ERROR_MISALIGNED);
    expect_every_call_refused(NULL, RPA_ERROR_NULL);
    expect_every_call_refused(misaligned, RPA_ERROR_MISALIGNED);
    expect_every_call_refused((rpa_flaky *)other_memory, RPA_ERROR_NOT_STARTED);

    EXPECT(start(NULL), RPA_OK);
    memcpy(other_memory, memory, sizeof memory);
    expect_every_call_refused((rpa_flaky *)other_memory, RPA_ERROR_NOT_STARTED);
    EXPECT(rpa_flaky_start(search, sizeof memory, NULL, 3, NULL, NULL), RPA_ERROR_NULL);
    expect_every_call_refused(search, RPA_ERROR_NOT_STARTED);
}

static void one_kind_of_search_is_not_taken_for_the_other(void) {
    EXPECT(start(NULL), RPA_OK);
    EXPECT(rpa_search_add_tip((rpa_search *)memory, 3), RPA_ERROR_NOT_STARTED);
    EXPECT(rpa_search_start((rpa_search *)memory, sizeof memory, &chain, NULL, NULL), RPA_OK);
    expect_every_call_refused(search, RPA_ERROR_NOT_STARTED);
}

static void the_stated_size_is_needed_and_enough(uint32_t values) {
    const rpa_flaky_options *options = OPTIONS(.values = values);
    size_t needed = rpa_flaky_size(chain.commits, chain.edges, values);
    EXPECT(needed <= 1024 + 128 * chain.commits + 8 * chain.edges + 128 * values, 1);
    EXPECT(rpa_flaky_size(1, SIZE_MAX / 2, values), SIZE_MAX);
    memset(memory, 0xAB, sizeof memory);
    EXPECT(rpa_flaky_start(search, needed - 1, &chain, 3, options, NULL), RPA_ERROR_SHORT_BUFFER);
    EXPECT(rpa_flaky_start(search, needed, &chain, 3, options, NULL), RPA_OK);
    expect_chain_to_finish(values > 0);
    for (size_t index = needed; index < sizeof memory; index++) {
        EXPECT(memory[index], 0xAB);
    }
}

static void a_bad_start_is_refused(void) {
    const rpa_graph loop = {sizeof loop, 4, 3, chain_offsets, (rpa_commit[]){0, 1, 3}};
    rpa_commit fault = 77;
    EXPECT(rpa_flaky_start(search, sizeof memory, &loop, 3, NULL, &fault), RPA_ERROR_CYCLE);
    EXPECT(fault, 3);
    EXPECT(rpa_flaky_start(search, sizeof memory, &chain, 4, NULL, &fault),
           RPA_ERROR_UNKNOWN_COMMIT);
    EXPECT(fault, RPA_NO_COMMIT);
    EXPECT(start(&(rpa_flaky_options){.size = 0}), RPA_ERROR_SIZE);
    EXPECT(start(OPTIONS(.strategy = RPA_STRATEGY_BINARY)), RPA_ERROR_UNKNOWN_OPTION);
    EXPECT(start(OPTIONS(.reserved = 1)), RPA_ERROR_UNKNOWN_OPTION);
    EXPECT(start(OPTIONS(.confidence = 1)), RPA_ERROR_INVALID_CONFIDENCE);
    EXPECT(start(OPTIONS(.confidence = NAN)), RPA_ERROR_INVALID_CONFIDENCE);
    EXPECT(start(OPTIONS(.values = UINT32_MAX)), RPA_ERROR_SHORT_BUFFER);
}

static void a_refused_call_leaves_the_search_usable(void) {
    rpa_commit commits[2];
    size_t count;
    EXPECT(start(NULL), RPA_OK);
    EXPECT(rpa_flaky_add_good(search, 4), RPA_ERROR_UNKNOWN_COMMIT);
    EXPECT(rpa_flaky_add_good(search, 3), RPA_ERROR_CONTRADICTION);
    EXPECT(rpa_flaky_set_weight(search, 1, -1), RPA_ERROR_INVALID_WEIGHT);
    EXPECT(rpa_flaky_record(search, 4, RPA_BAD), RPA_ERROR_UNKNOWN_COMMIT);
    EXPECT(rpa_flaky_record(search, 1, 1), RPA_ERROR_UNKNOWN_VERDICT);
    EXPECT(rpa_flaky_record_value(search, 1, 1), RPA_ERROR_WRONG_KIND_OF_ANSWER);
    EXPECT(rpa_flaky_next_step(search, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_flaky_next_step(search, &(rpa_flaky_step){.size = 4}), RPA_ERROR_SIZE);
    EXPECT(rpa_flaky_queries(search, NULL, 1, commits, 2, &count), RPA_ERROR_NULL);
    EXPECT(rpa_flaky_queries(search, NULL, 0, NULL, 2, &count), RPA_ERROR_NULL);
    EXPECT(rpa_flaky_queries(search, NULL, 0, commits, 2, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_flaky_likeliest(search, commits, 2, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_flaky_likeliest(search, commits, SIZE_MAX, &count), RPA_ERROR_SIZE);
    EXPECT(rpa_flaky_probability(search, 1, NULL), RPA_ERROR_NULL);
    EXPECT(rpa_flaky_probability(search, 1, (double *)(other_memory + 1)), RPA_ERROR_MISALIGNED);
    expect_chain_to_finish(0);
}

static void a_search_of_numbers_takes_only_what_fits(void) {
    EXPECT(start(OPTIONS(.values = 1)), RPA_OK);
    EXPECT(rpa_flaky_record(search, 1, RPA_BAD), RPA_ERROR_WRONG_KIND_OF_ANSWER);
    EXPECT(rpa_flaky_record(search, 1, RPA_SKIP), RPA_OK);
    EXPECT(rpa_flaky_record_value(search, 3, INFINITY), RPA_ERROR_INVALID_VALUE);
    EXPECT(rpa_flaky_record_value(search, 3, 1), RPA_OK);
    EXPECT(rpa_flaky_record_value(search, 3, 1), RPA_ERROR_TOO_MANY_VALUES);
}

static void short_lists_are_not_overrun(void) {
    rpa_commit commits[6] = {77, 77, 77, 77, 77, 77};
    size_t count;
    EXPECT(start(NULL), RPA_OK);
    EXPECT(rpa_flaky_likeliest(search, NULL, 0, &count), RPA_OK);
    EXPECT(count, 0);
    EXPECT(rpa_flaky_queries(search, NULL, 0, commits, 2, &count), RPA_OK);
    EXPECT(count, 2);
    EXPECT(rpa_flaky_likeliest(search, commits, 2, &count), RPA_OK);
    EXPECT(count, 2);
    EXPECT(commits[2], 77);
    EXPECT(rpa_flaky_likeliest(search, commits, 6, &count), RPA_OK);
    EXPECT(count, chain.commits);
}

int main(void) {
    unusable_memory_is_refused();
    one_kind_of_search_is_not_taken_for_the_other();
    the_stated_size_is_needed_and_enough(0);
    the_stated_size_is_needed_and_enough(100);
    a_bad_start_is_refused();
    a_refused_call_leaves_the_search_usable();
    a_search_of_numbers_takes_only_what_fits();
    short_lists_are_not_overrun();
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
