/* Plays Conway's game of life on a torus, from a random start;
   prints the population, the births and a checksum of the last board. */
#include <stdio.h>

static signed char even[130][130], odd[130][130];
static int seed, births;

/* a pseudo-random integer from 0 to m - 1 */
static int rnd(int m)
{
    seed = (seed * 2017 + 12345) % 1048573;
    return seed % m;
}

/* copies each edge into the border on the opposite side */
static void wrap(signed char board[][130], int rows, int cols)
{
    for (int k = 1; k <= rows; k++) {
        board[k][0] = board[k][cols];
        board[k][cols + 1] = board[k][1];
    }
    for (int k = 0; k <= cols + 1; k++) {
        board[0][k] = board[rows][k];
        board[rows + 1][k] = board[1][k];
    }
}

static void step(signed char old[][130], signed char new[][130], int rows, int cols)
{
    wrap(old, rows, cols);
    for (int i = 1; i <= rows; i++)
        for (int j = 1; j <= cols; j++) {
            int around = old[i - 1][j - 1] + old[i - 1][j] + old[i - 1][j + 1]
                       + old[i][j - 1] + old[i][j + 1]
                       + old[i + 1][j - 1] + old[i + 1][j] + old[i + 1][j + 1];
            switch (around) {
            case 2:
                new[i][j] = old[i][j];
                break;
            case 3:
                if (old[i][j] == 0)
                    births++;
                new[i][j] = 1;
                break;
            default:
                new[i][j] = 0;
            }
        }
}

int main(void)
{
    int rows, cols, pairs;
    if (scanf("%d %d %d %d", &rows, &cols, &pairs, &seed) != 4)
        return 1;
    for (int i = 1; i <= rows; i++)
        for (int j = 1; j <= cols; j++)
            if (rnd(3) == 0)
                even[i][j] = 1;
    for (int g = 0; g < pairs; g++) {
        step(even, odd, rows, cols);
        step(odd, even, rows, cols);
    }
    int alive = 0, check = 0;
    for (int i = 1; i <= rows; i++)
        for (int j = 1; j <= cols; j++) {
            alive += even[i][j];
            check = (check * 3 + even[i][j]) % 1000003;
        }
    printf("alive%7d births%8d check%8d\n", alive, births, check);
    return 0;
}
