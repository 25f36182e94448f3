/* A fixed team of threads for jobs of tens of microseconds. A waiting thread spins at first,
 * since waking a sleeper takes as long as such a job. */
#ifndef PFA_WORKERS_H
#define PFA_WORKERS_H

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

#define SPINS_BEFORE_YIELD 2000
#define SPINS_BEFORE_SLEEP 6000
#define WORKER_STACK_BYTES (1 << 20)

typedef void (*Task)(const void *job, int64_t index);
typedef struct Team Team;

typedef struct {
    Team *team;
    int64_t rank;
    pthread_t thread;
} Member;

struct Team {
    _Atomic int64_t round, sleepers;
    Task task; /* NULL to disband */
    const void *job;
    int64_t task_count, size;
    char apart[128];
    _Atomic int64_t busy;
    char apart_again[128];
    pthread_mutex_t lock;
    pthread_cond_t wake;
    Member members[];
};

static inline void relax(int64_t spins)
{
    if (spins > SPINS_BEFORE_YIELD)
        sched_yield();
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
}

/* Each thread always takes the same tasks, whose data are then in its own cache. */
static inline void take_share(const Team *team, int64_t rank)
{
    for (int64_t index = rank; index < team->task_count; index += team->size)
        team->task(team->job, index);
}

static void *serve(void *argument)
{
    const Member *member = argument;
    Team *team = member->team;
    for (int64_t done = 0;; done++) {
        for (int64_t spins = 0; team->round == done && spins < SPINS_BEFORE_SLEEP; spins++)
            relax(spins);
        if (team->round == done) {
            pthread_mutex_lock(&team->lock);
            team->sleepers++;
            while (team->round == done)
                pthread_cond_wait(&team->wake, &team->lock);
            team->sleepers--;
            pthread_mutex_unlock(&team->lock);
        }
        if (!team->task)
            return NULL;
        take_share(team, member->rank);
        team->busy--;
    }
}

static inline void start_round(Team *team, Task task, const void *job, int64_t task_count)
{
    team->task = task;
    team->job = job;
    team->task_count = task_count;
    team->busy = team->size - 1;
    team->round++;
    if (team->sleepers) {
        pthread_mutex_lock(&team->lock);
        pthread_cond_broadcast(&team->wake);
        pthread_mutex_unlock(&team->lock);
    }
}

static inline void team_run(Team *team, Task task, const void *job, int64_t task_count)
{
    if (team->size == 1 || task_count == 1) {
        for (int64_t index = 0; index < task_count; index++)
            task(job, index);
        return;
    }
    start_round(team, task, job, task_count);
    take_share(team, 0);
    for (int64_t spins = 0; team->busy; spins++)
        relax(spins);
}

/* The caller is the first member. The team is smaller if the system refuses a thread. */
static inline Team *team_create(int64_t size)
{
    Team *team = calloc(1, sizeof(Team) + (size_t)size * sizeof(Member));
    pthread_attr_t attributes;
    if (!team)
        return NULL;
    pthread_mutex_init(&team->lock, NULL);
    pthread_cond_init(&team->wake, NULL);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, WORKER_STACK_BYTES);
    for (team->size = 1; team->size < size; team->size++) {
        Member *member = team->members + team->size;
        member->team = team;
        member->rank = team->size;
        if (pthread_create(&member->thread, &attributes, serve, member))
            break;
    }
    pthread_attr_destroy(&attributes);
    return team;
}

static inline void team_destroy(Team *team)
{
    start_round(team, NULL, NULL, 0);
    for (int64_t rank = 1; rank < team->size; rank++)
        pthread_join(team->members[rank].thread, NULL);
    pthread_cond_destroy(&team->wake);
    pthread_mutex_destroy(&team->lock);
    free(team);
}

#endif
