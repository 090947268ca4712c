/* Finds a culprit inside a merged branch, without touching the heap. */

#include <stdio.h>
#include <stdlib.h>

#include "rpa.h"

/*   0 - 1 - 2 ----- 5 - 6
 *        \         /
 *         3 ----- 4          3 broke the test. */
static const uint32_t offsets[] = {0, 0, 1, 2, 3, 4, 6, 7};
static const rpa_commit parents[] = {0, 1, 1, 3, 2, 4, 5};

static rpa_verdict test(rpa_commit commit) {
    return commit < 3 ? RPA_GOOD : RPA_BAD;
}

static void check(rpa_error error) {
    if (error != RPA_OK) {
        fprintf(stderr, "rpa: %s\n", rpa_error_message(error));
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    /* stdio would otherwise allocate a buffer. */
    setvbuf(stdout, NULL, _IONBF, 0);

    _Alignas(RPA_ALIGNMENT) unsigned char memory[2048];
    rpa_search *search = (rpa_search *)memory;
    rpa_graph graph = {
        .size = sizeof graph, .commits = 7, .edges = 7, .offsets = offsets, .parents = parents};
    check(rpa_search_start(search, sizeof memory, &graph, NULL, NULL));
    check(rpa_search_add_tip(search, 6));
    check(rpa_search_mark(search, 0, RPA_GOOD));

    rpa_commit culprit = RPA_NO_COMMIT;
    rpa_step step = {.size = sizeof step};
    do {
        check(rpa_search_next_step(search, &step));
        if (step.kind == RPA_STEP_QUERY) {
            check(rpa_search_answer(search, step.commit, test(step.commit)));
        } else if (step.kind == RPA_STEP_FINDING && step.is_culprit) {
            printf("%u broke %u\n", step.bad, step.commit);
            culprit = step.bad;
        }
    } while (step.kind != RPA_STEP_DONE);

    return culprit == 3 ? EXIT_SUCCESS : EXIT_FAILURE;
}
