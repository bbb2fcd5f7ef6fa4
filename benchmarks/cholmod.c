/* CHOLMOD behind plain arguments, for cholmod.py. Matrices are lower triangles by columns. */
#include <cholmod.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    cholmod_common common;
    cholmod_sparse matrix;
    cholmod_factor *factor;
} peer;

/* The arrays must outlive the peer. With `order`, CHOLMOD tries no ordering of its own.
   `kind` is its setting `supernodal`, and with `amd` it does not go on to try METIS. */
peer *peer_analyse(int n, int *ptr, int *row, int *order, int kind, int amd)
{
    peer *self = calloc(1, sizeof *self);
    omp_set_max_active_levels(0); /* CHOLMOD asks for four threads whatever OMP_NUM_THREADS says */
    cholmod_start(&self->common);
    self->common.print = 0;
    self->common.supernodal = kind;
    if (order || amd) {
        self->common.nmethods = 1;
        self->common.method[0].ordering = order ? CHOLMOD_GIVEN : CHOLMOD_AMD;
    }
    self->matrix = (cholmod_sparse){
        .nrow = n, .ncol = n, .nzmax = ptr[n], .p = ptr, .i = row, .stype = -1, .sorted = 1,
        .packed = 1, .itype = CHOLMOD_INT, .xtype = CHOLMOD_PATTERN, .dtype = CHOLMOD_DOUBLE};
    self->factor = cholmod_analyze_p(&self->matrix, order, NULL, 0, &self->common);
    return self;
}

/* Returns CHOLMOD's status, 0 on success. */
int peer_factorize(peer *self, double *val)
{
    self->matrix.x = val;
    self->matrix.xtype = CHOLMOD_REAL;
    cholmod_factorize(&self->matrix, self->factor, &self->common);
    return self->common.status;
}

void peer_solve(peer *self, double *b)
{
    size_t n = self->matrix.nrow;
    cholmod_dense side = {.nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = b, .xtype = CHOLMOD_REAL};
    cholmod_dense *x = cholmod_solve(CHOLMOD_A, self->factor, &side, &self->common);
    memcpy(b, x->x, n * sizeof *b);
    cholmod_free_dense(&x, &self->common);
}

double peer_entries(peer *self) { return self->common.lnz; }

void peer_free(peer *self)
{
    cholmod_free_factor(&self->factor, &self->common);
    cholmod_finish(&self->common);
    free(self);
}
