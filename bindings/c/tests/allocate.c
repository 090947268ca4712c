/* Linked into a program to show that the check for heap use notices one allocation. */

#include <stdlib.h>

__attribute__((constructor)) static void allocate(void) {
    void *volatile block = malloc(1);
    free(block);
}
