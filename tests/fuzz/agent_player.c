#include "tests/fuzz/agent_player.h"

#include "tests/fuzz/harness.h"

static const char *const names[SCRIPT_PEERS] = {"paris", "rome", "oslo"};

static void record(struct agent_player *player)
{
    recording_begin(&player->recording, true);
    recording_total(&player->recording, "money", player->balance);
    recording_object(&player->recording, player->name, names, 1);
    recording_root(&player->recording, names[1]);
    require(recording_state(&player->recording, "{\"open\": [true]}") == 0);
}

static void cut(struct agent_player *player, uint64_t epoch, enum wire_frame_type type)
{
    process_cut(&player->process, epoch, player->now_ms, &player->image);
    record(player);
    image_write(&player->image,
                &(struct image_report){type, &player->recording, .frame_limit = LIMIT_FRAME_BYTES},
                &player->report);
    struct wire_reader reader = wire_reader_of(wire_written(&player->report));
    struct wire_report report;
    wire_read_bytes(&reader, WIRE_FRAME_HEAD_BYTES + 1);
    require(wire_read_report(&reader, &report) && report.epoch == epoch);
}

static void reach(struct agent_player *player, uint64_t epoch)
{
    if (process_is_behind(&player->process, epoch))
        cut(player, epoch, WIRE_REPORT);
    if (player->image.epoch != 0 && session_offer(&player->session, player->image.epoch))
        wire_write_bytes(&player->session.out, player->report.bytes, player->report.size);
}

static void reconnect(struct agent_player *player)
{
    session_disconnected(&player->session);
    session_connected(&player->session, "default", player->name, NULL);
    player->collecting = false;
}

static void receive(struct agent_player *player, struct wire_span frame)
{
    struct session_effect effect = session_receive(&player->session, frame, player->now_ms);
    if (effect.type == SESSION_BROKEN || effect.type == SESSION_REFUSED)
        reconnect(player);
    else if (effect.type == SESSION_CUT)
        reach(player, player->session.started);
    else if (effect.type == SESSION_COLLECT)
        player->collecting = true;
    else if (effect.type == SESSION_RETIRE)
        process_retire(&player->process, effect.entries);
}

static void send_to(struct agent_player *player, unsigned number)
{
    unsigned peer = number % SCRIPT_PEERS;
    struct outbound **link = &player->links[peer];
    if (!*link)
        require(process_open_outbound(&player->process, names[peer], peer ? WIRE_OUTBOUND_FIFO : 0,
                                      link) == 0);
    still_cargo cargo = {
        .kind = "pay", .total = "money", .amount = 1, .refs = names, .ref_count = number % 2};
    struct wire_stamp stamp;
    wire_writer_reset(&player->stamp);
    require(outbound_learn(*link, &player->process.labels, &cargo) == 0);
    require(outbound_stamp(*link, &cargo, process_epoch(&player->process), &player->clock,
                           &player->stamp, &stamp) == 0);
    player->balance--;
    if (number % 5 == 0) {
        process_close_outbound(&player->process, *link);
        *link = NULL;
    }
}

static void accept_stamp(struct agent_player *player, struct wire_span bytes)
{
    struct wire_reader reader = wire_reader_of(bytes);
    struct wire_stamp stamp;
    if (!wire_read_stamp(&reader, &stamp) || stamp.stream == 0)
        return;
    reach(player, stamp.epoch);
    struct inbound *inbound = process_inbound(&player->process, stamp.stream);
    if (inbound)
        player->balance +=
            inbound_accept(inbound, &stamp, process_epoch(&player->process)) != ACCEPTED_BEFORE;
    task_become(player->task, WIRE_ACTIVE);
}

static void change_task(struct agent_player *player, unsigned number)
{
    still_resource wanted = {.type = (still_resource_type)(STILL_LOCK + number % 5),
                             .name = names[number % SCRIPT_PEERS]};
    wanted.size = wanted.type == STILL_POOL || wanted.type == STILL_SPACE;
    struct wire_resource resource;
    if (number % 7 == 0 || task_resource(&wanted, &resource) != 0) {
        task_become(player->task, WIRE_IDLE);
    } else if (wanted.type <= STILL_POOL && number % 2 == 0) {
        task_hold(player->task, &resource, "here");
    } else {
        task_wait_begin(player->task, &(struct task_wait){.now_ms = player->now_ms});
        task_wait_add(player->task, &resource);
        require(task_wait_commit(player->task) == 0);
        session_request(&player->session);
    }
}

void agent_player_init(struct agent_player *player, unsigned incarnation)
{
    *player = (struct agent_player){
        .name = names[incarnation % SCRIPT_PEERS], .balance = 100, .now_ms = 1};
    process_init(&player->process, (uint64_t)(incarnation + 1) << 16);
    session_init(&player->session, &player->process, &(struct session_shell){0});
    record(player);
    require(process_open_books(&player->process, &player->recording) == 0);
    require(process_open_task(&player->process, &(still_task_labels){.name = player->name},
                              &player->task) == 0);
    reconnect(player);
}

void agent_player_move(struct agent_player *player, struct move move)
{
    if (move.type == MOVE_FRAME) {
        receive(player, move.bytes);
    } else if (move.type == MOVE_HANG_UP) {
        reconnect(player);
    } else if (move.type == MOVE_PAUSE) {
        player->now_ms += (uint64_t)move.number * 10;
    } else if (move.type == MOVE_SEND) {
        send_to(player, move.number);
    } else if (move.type == MOVE_ACCEPT) {
        accept_stamp(player, move.bytes);
    } else if (move.type == MOVE_TASK) {
        change_task(player, move.number);
    } else if (move.type == MOVE_LEAVE) {
        cut(player, process_epoch(&player->process), WIRE_LEAVE);
        wire_write_bytes(&player->session.out, player->report.bytes, player->report.size);
    }
    if (player->collecting)
        player->collecting = session_collect(&player->session, player->now_ms);
}

void agent_player_free(struct agent_player *player)
{
    session_free(&player->session);
    process_free(&player->process);
    recording_free(&player->recording);
    image_free(&player->image);
    wire_writer_free(&player->report);
    wire_writer_free(&player->stamp);
}
