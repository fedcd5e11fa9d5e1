/* Searches a random text for random patterns by Horspool's method, and replaces
   every match by the pattern reversed; prints the matches and a checksum of the text. */
#include <stdio.h>
#include <string.h>

static unsigned char text[30000], edited[30000], pattern[8], substitute[8];
static int shift[256];
static int seed, matches;

/* a pseudo-random integer from 0 to m - 1 */
static int rnd(int m)
{
    seed = (seed * 2017 + 12345) % 1048573;
    return seed % m;
}

static unsigned char letter(void)
{
    return 'a' + rnd(6);
}

/* the first match at or after from, or -1 */
static int find(int from, int n, int m)
{
    for (int start = from; start + m <= n; start += shift[text[start + m - 1]])
        for (int k = m - 1; text[start + k] == pattern[k]; k--)
            if (k == 0)
                return start;
    return -1;
}

static void replace_all(int n, int m)
{
    for (int c = 0; c < 256; c++)
        shift[c] = m;
    for (int k = 0; k < m - 1; k++)
        shift[pattern[k]] = m - 1 - k;
    int length = 0, from = 0;
    for (int at; (at = find(from, n, m)) >= 0; from = at + m) {
        memcpy(edited + length, text + from, at - from);
        length += at - from;
        memcpy(edited + length, substitute, m);
        length += m;
        matches++;
    }
    memmove(text + length, text + from, n - from);
    memcpy(text, edited, length);
}

int main(void)
{
    int n, edits;
    if (scanf("%d %d %d", &n, &edits, &seed) != 3)
        return 1;
    for (int k = 0; k < n; k++)
        text[k] = letter();
    for (int e = 0; e < edits; e++) {
        int m = 3 + rnd(4);
        for (int k = 0; k < m; k++) {
            pattern[k] = letter();
            substitute[m - 1 - k] = pattern[k];
        }
        replace_all(n, m);
    }
    int check = 0;
    for (int k = 0; k < n; k++)
        check = (check * 31 + text[k]) % 1000003;
    printf("matches%8d check%8d\n", matches, check);
    return 0;
}
