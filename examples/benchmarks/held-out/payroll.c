/* Runs a weekly payroll in exact decimal money: overtime, tax in three bands and
   a pension, each rounded to the cent, with totals by department. */
#include <inttypes.h>
#include <stdio.h>

static struct {
    short department;
    char grade;
    int64_t rate, earned, taxed;    /* in cents */
} staff[3000];
static int64_t cost[12];
static int seed;

/* a pseudo-random integer from 0 to m - 1 */
static int rnd(int m)
{
    seed = (seed * 2017 + 12345) % 1048573;
    return seed % m;
}

static int64_t tax_on(int64_t pay)
{
    if (pay <= 40000)
        return 0;
    if (pay <= 110000)
        return ((pay - 40000) * 21 + 50) / 100;
    return 14700 + ((pay - 110000) * 385 + 500) / 1000;
}

static void print_money(const char *label, int64_t cents)
{
    printf("%s%13" PRId64 ".%02" PRId64 "\n", label, cents / 100, cents % 100);
}

int main(void)
{
    int n, weeks;
    if (scanf("%d %d %d", &n, &weeks, &seed) != 3)
        return 1;
    for (int i = 0; i < n; i++) {
        staff[i].department = rnd(12);
        staff[i].grade = rnd(4) == 0 ? 'S' : 'H';
        staff[i].rate = 1150 + rnd(4000);
    }

    int64_t net = 0;
    for (int w = 0; w < weeks; w++)
        for (int i = 0; i < n; i++) {
            int64_t hours = 280 + rnd(250);    /* in tenths */
            int64_t gross;
            if (staff[i].grade == 'S')
                gross = staff[i].rate * 40;
            else if (hours <= 400)
                gross = (staff[i].rate * hours + 5) / 10;
            else
                gross = (staff[i].rate * (4000 + (hours - 400) * 15) + 50) / 100;
            int64_t pension = (gross * 45 + 500) / 1000;
            if (pension > 7500)
                pension = 7500;
            int64_t tax = tax_on(gross - pension);
            staff[i].earned += gross;
            staff[i].taxed += tax;
            cost[staff[i].department] += gross + pension;
            net += gross - pension - tax;
        }

    int64_t earned = 0, taxed = 0, dearest = 0;
    for (int i = 0; i < n; i++) {
        earned += staff[i].earned;
        taxed += staff[i].taxed;
    }
    for (int i = 0; i < 12; i++)
        if (cost[i] > dearest)
            dearest = cost[i];
    print_money("earned ", earned);
    print_money("tax    ", taxed);
    print_money("net    ", net);
    print_money("dearest", dearest);
    return 0;
}
