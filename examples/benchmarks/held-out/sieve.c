/* Sieves the smallest prime factor of every number up to n, then uses the table
   to count primes and twin primes and to sum Euler's totient. */
#include <stdio.h>

static int factor[600001];

static void mark(int n)
{
    for (int k = 2; k <= n; k++)
        factor[k] = k;
    for (int p = 2; p * p <= n; p++)
        if (factor[p] == p)
            for (int k = p * p; k <= n; k += p)
                if (factor[k] == k)
                    factor[k] = p;
}

static int totient(int rest)
{
    int result = 1, last = 0;
    while (rest > 1) {
        int p = factor[rest];
        if (p == last)
            result *= p;
        else
            result *= p - 1;
        last = p;
        rest /= p;
    }
    return result;
}

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1)
        return 1;
    mark(n);
    int primes = 0, twins = 0, widest = 0, previous = 2, check = 0;
    for (int i = 2; i <= n; i++) {
        if (factor[i] == i) {
            primes++;
            if (i - previous == 2)
                twins++;
            if (i - previous > widest)
                widest = i - previous;
            previous = i;
        }
        check = (check + totient(i)) % 1000003;
    }
    printf("primes%8d twins%7d gap%5d check%8d\n", primes, twins, widest, check);
    return 0;
}
