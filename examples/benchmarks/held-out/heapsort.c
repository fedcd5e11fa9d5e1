/* Sorts random orders by key with heap sort, moving whole records, and checks the result. */
#include <stdio.h>

struct order {
    int key, serial;
};

static struct order order[30000];
static int seed;

/* a pseudo-random integer from 0 to m - 1 */
static int rnd(int m)
{
    seed = (seed * 2017 + 12345) % 1048573;
    return seed % m;
}

/* lets the record at first sink to its place in the heap of the given size */
static void sift(int first, int size)
{
    struct order sinking = order[first];
    int parent = first;
    while (2 * parent + 1 < size) {
        int child = 2 * parent + 1;
        if (child + 1 < size && order[child + 1].key > order[child].key)
            child++;
        if (order[child].key <= sinking.key)
            break;
        order[parent] = order[child];
        parent = child;
    }
    order[parent] = sinking;
}

static void sort(int count)
{
    for (int i = count / 2 - 1; i >= 0; i--)
        sift(i, count);
    for (int i = count - 1; i >= 1; i--) {
        struct order top = order[0];
        order[0] = order[i];
        order[i] = top;
        sift(0, i);
    }
}

int main(void)
{
    int n, rounds;
    if (scanf("%d %d %d", &n, &rounds, &seed) != 3)
        return 1;
    int misplaced = 0, check = 0;
    for (int r = 0; r < rounds; r++) {
        for (int i = 0; i < n; i++) {
            order[i].key = rnd(100000);
            order[i].serial = i + 1;
        }
        sort(n);
        for (int i = 1; i < n; i++) {
            if (order[i - 1].key > order[i].key)
                misplaced++;
            check = (check * 31 + order[i].serial) % 1000003;
        }
    }
    printf("misplaced%4d check%8d\n", misplaced, check);
    return 0;
}
